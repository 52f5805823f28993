/** Checkpointing where the job was asked for: what `--resume` and `--max-restarts` continue from. */
import { byteWindows } from '../../base/arrays.ts';
import { arraysOf, type MemoryInput } from '../../formats/in-memory.ts';
import type { SeenFiles } from '../guards/seen-files.ts';
import { inputPaths, type Task } from '../task.ts';
import { CheckpointFolder } from './folder.ts';
import { contentOf, hashOf, identityOf } from './identity.ts';
import type { CheckpointPlan, Draft } from './rank-checkpoint.ts';

export interface RecoverySettings {
  path: string;
  /** Whether that folder outlives the job. */
  lasting: boolean;
  drafts: string;
  resume?: boolean;
  interval?: number;
  /** The input's files, as they were before any rank read. */
  inputs: SeenFiles;
  /** Whether this job made the file, from a pipe, a gzip file or a matrix. Only its content can identify it. */
  isCopy(path: string): boolean;
  /** The input, where it is in no file. */
  matrix?: MemoryInput;
  say(type: 'notice' | 'warning', message: string): void;
}

export class Recovery {
  private readonly folder: CheckpointFolder;

  constructor(
    private readonly task: Task,
    private readonly settings: RecoverySettings,
  ) {
    const { path, resume, say } = settings;
    this.folder = new CheckpointFolder(path, () => identityOf(task.job, this.options(), hashOf(this.marks())));
    if (this.folder.isEmpty) {
      if (resume) say('notice', `There is no checkpoint in ${path}, so the job starts from the beginning.`);
    } else if (resume) this.folder.resume();
    else say('notice', `Starting from the beginning. To continue the interrupted job in ${path}, add --resume.`);
  }

  get path(): string {
    return this.settings.path;
  }

  get plan(): CheckpointPlan {
    return { drafts: this.settings.drafts, saved: this.folder.saved, interval: this.settings.interval };
  }

  keep(draft: Draft): void {
    const failure = this.folder.keep(draft);
    if (failure) this.settings.say('warning', `The job goes on without a new checkpoint. ${failure}`);
  }

  succeed(): void {
    this.folder.remove();
  }

  /** Says how to go on, if the job is unfinished and has something to go on from. */
  close(): void {
    const { path, lasting, inputs, say } = this.settings;
    if (!lasting || !this.folder.owned || inputs.change()) return;
    say('notice', `A checkpoint is kept in ${path}. To continue from it, repeat the command with --resume.`);
  }

  /** Those that bear on the answer. One that names a file counts by that file's mark. */
  private options(): [string, unknown][] {
    const { options, files } = this.task;
    const given = Object.entries(options).filter(([name]) => name !== 'memory');
    return given.map(([name, value]) => [name, name in files ? 'FILE' : value]);
  }

  private *marks(): Generator<string | Uint8Array> {
    const { matrix, inputs, isCopy } = this.settings;
    if (matrix) {
      const { panel, parts } = matrix;
      yield* parts ?? [`${panel.rows} ${panel.cols}`, ...arraysOf(panel).flatMap((array) => byteWindows(array))];
    }
    for (const path of inputPaths(this.task)) {
      yield isCopy(path) ? hashOf(contentOf(path)) : JSON.stringify(inputs.see(path) ?? {});
    }
  }
}
