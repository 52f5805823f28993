/** What is done once, where the job was asked for, before the ranks begin: and undone again however the job ends. */
import { mkdirSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { InputError } from '../base/errors.ts';
import { localFiles } from '../base/storage.ts';
import { inSlices } from '../base/time-slice.ts';
import { bytesIn, writePanel } from '../formats/in-memory.ts';
import { type Inputs, resolveInputs } from '../formats/inputs.ts';
import { ResultFolder } from '../formats/result-folder.ts';
import { ResultReader, SUMMARY_FILE } from '../formats/result-reader.ts';
import { writeJson } from '../formats/result-sink.ts';
import { CHECKPOINT, OUTPUT, PLACEMENT } from '../jobs/options/shared.ts';
import { isSparse } from '../matrix/panel.ts';
import { Recovery, type RecoverySettings } from './checkpoint/recovery.ts';
import { ClaimedFolder } from './guards/claimed-folder.ts';
import { SeenFiles } from './guards/seen-files.ts';
import { matrixOf, type Request } from './request.ts';
import { copyFiles } from './save-result.ts';
import { inputPaths, type Task } from './task.ts';
import { TemporaryFolder } from './temporary-folder.ts';

/** The options that ranks are not told. */
const OWN_OPTIONS = { ...PLACEMENT, ...OUTPUT, ...CHECKPOINT };

export function inputsOf(input: Request['input'], scratch: TemporaryFolder): Promise<Inputs> | Inputs {
  if (Array.isArray(input)) return resolveInputs(input, () => scratch.path);
  return { name: 'the matrix', files: [], paths: [], bytes: bytesIn(input.panel) };
}

export class JobSetup {
  result?: ResultFolder;
  recovery?: Recovery;
  readonly scratch = new TemporaryFolder({ reaped: true });
  readonly inputs = new SeenFiles();

  constructor(
    private readonly request: Request,
    private readonly say: RecoverySettings['say'],
  ) {}

  async task(progress: boolean, signal?: AbortSignal): Promise<Task> {
    const { job, input, model, options } = this.request;
    await this.prepareResult(signal);
    if (typeof model === 'string') new ResultReader(model); // Refuses a folder that is no result.
    const name = typeof model === 'string' ? model : model?.folder;
    const modelAlone = name !== undefined && Array.isArray(input) && input.length === 0;
    const inputs = modelAlone ? { name, files: [], paths: [], bytes: 0 } : await inputsOf(input, this.scratch);
    const files: Task['files'] = {};
    for (const [name, value] of Object.entries(options)) {
      const option = job.options[name];
      if (option?.kind === 'file' && !option.inline?.(value)) {
        files[name] = await resolveInputs([String(value)], () => this.scratch.path);
      }
    }
    const task: Task = {
      job: job.name,
      options: Object.fromEntries(Object.entries(options).filter(([name]) => !(name in OWN_OPTIONS))),
      inputs,
      files,
      model: name === undefined ? undefined : { name: typeof model === 'string' ? resolve(name) : name },
      folder: this.result?.staging,
      progress,
    };
    for (const path of inputPaths(task)) this.inputs.see(path);
    if (typeof model === 'string') this.inputs.see(resolve(model, SUMMARY_FILE));
    this.result?.spare([...inputPaths(task), ...(typeof model === 'string' ? [realpathSync(model)] : [])]);
    return task;
  }

  /** The task for ranks in other processes, which need files of what this one holds in memory, and a folder to fill. */
  async spooled(task: Task, keepArrays: boolean, signal?: AbortSignal): Promise<Task> {
    const [{ model }, matrix] = [this.request, matrixOf(this.request)];
    if (keepArrays) this.result ??= new ResultFolder(join(this.scratch.path, 'result'), false).create();
    const spooled = { ...task, folder: this.result?.staging };
    if (matrix) {
      const path = join(this.scratch.path, isSparse(matrix.panel) ? 'matrix.npz' : 'matrix.npy');
      const file = localFiles.create(path);
      await inSlices(writePanel(matrix.panel, file), signal).finally(() => file.close());
      const { name } = task.inputs;
      spooled.inputs = { ...task.inputs, files: [{ name, path, size: statSync(path).size }], paths: [path] };
    }
    if (typeof model === 'object') {
      const folder = join(this.scratch.path, 'model');
      mkdirSync(folder);
      await copyFiles(model, folder, signal);
      writeJson(localFiles, join(folder, SUMMARY_FILE), model.summary);
      spooled.model = { name: model.folder, folder };
    }
    return spooled;
  }

  /**
   * Plans the task's checkpoints, which are kept beside the result. Without one, they are of use only to a restart.
   * With `byValues`, they know a matrix in memory by its values, whether or not it has been written to a file.
   */
  withCheckpoints(task: Task, byValues: boolean): Task {
    const { options } = this.request;
    if (options.out === undefined && !options.maxRestarts) return task;
    const matrix = byValues ? matrixOf(this.request) : undefined;
    const drafts = this.result?.staging ?? join(this.scratch.path, 'drafts');
    mkdirSync(drafts, { recursive: true });
    this.recovery = new Recovery(matrix ? { ...task, inputs: { ...task.inputs, paths: [] } } : task, {
      path: `${this.result?.path ?? join(this.scratch.path, 'job')}.checkpoint`,
      lasting: options.out !== undefined,
      drafts,
      resume: options.resume,
      interval: options.checkpointInterval,
      inputs: this.inputs,
      isCopy: (path) => this.scratch.holds(path),
      matrix,
      say: this.say,
    });
    return { ...task, checkpoint: this.recovery.plan };
  }

  /** Throws if an input is no longer as it was when the job began. */
  checkInputs(): void {
    const change = this.inputs.change();
    if (change) throw new InputError(change);
  }

  /** Makes ready for new ranks, and points the task to the latest checkpoint. */
  restart(task: Task): void {
    this.checkInputs();
    this.result?.empty();
    task.checkpoint = this.recovery?.plan;
  }

  close(): void {
    this.recovery?.close();
    this.result?.discard();
    this.scratch.remove();
  }

  private async prepareResult(signal?: AbortSignal): Promise<void> {
    const { out, force = false, resume } = this.request.options;
    if (out === undefined) {
      if (resume) throw new InputError('--resume needs the -o of the interrupted job: its checkpoint is beside that.');
      return;
    }
    const folder = new ClaimedFolder(out, force);
    this.result = folder;
    await folder.take({ sweep: resume, signal });
  }
}
