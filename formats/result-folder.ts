/** A result folder appears whole or not at all: it is filled under another name, and renamed when it is complete. */
import { existsSync, mkdirSync, readdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import { randomMark } from '../base/claim.ts';
import { InputError } from '../base/errors.ts';
import { localFiles, reasonFor } from '../base/storage.ts';
import { ResultReader, SUMMARY_FILE } from './result-reader.ts';
import { writeJson } from './result-sink.ts';

/** The files that make up the result in a folder, or undefined if it holds none. */
function resultFiles(folder: string): string[] | undefined {
  try {
    const { files } = new ResultReader(folder).summary;
    return [SUMMARY_FILE, ...(files ?? readdirSync(folder))];
  } catch {
    return undefined;
  }
}

/** Leaves room for a suffix, and still differs from other names. */
function shortened(name: string): string {
  return Buffer.byteLength(name) > 200 ? `${name.slice(0, 60)}-${crc32(name).toString(16)}` : name;
}

export class ResultFolder {
  /** Where the result will be. */
  readonly path: string;
  /** Where its files are written until then. */
  readonly staging: string;
  /** How the paths of the job's hidden folders begin. */
  protected readonly hiddenPath: string;
  private isCreated = false;
  /** The working folder is not replaced, because the user's shell would be left in one that is gone. */
  private readonly isCurrent: boolean;

  /** Refuses at once what `commit` would refuse, so that no work is wasted. */
  constructor(
    protected readonly name: string,
    private readonly force: boolean,
  ) {
    this.path = existsSync(name) ? realpathSync(name) : resolve(name);
    this.isCurrent = this.path === process.cwd();
    this.earlierFiles();
    this.hiddenPath = join(dirname(this.path), `.${shortened(basename(this.path))}`);
    this.staging = `${this.hiddenPath}.partial-${randomMark()}`;
  }

  /** Makes the staging folder. */
  create(): this {
    try {
      mkdirSync(this.staging, { recursive: true });
    } catch (error) {
      throw this.cannotMake(error);
    }
    this.isCreated = true;
    return this;
  }

  /** The summary, with the list of the files that have been written so far. */
  listed<Summary extends object>(summary: Summary): Summary & { files: string[] } {
    return { ...summary, files: readdirSync(this.staging).sort() };
  }

  /** Writes result.json, with the list of the result's files added, and puts the folder in its place. */
  commit<Summary extends object>(summary: Summary): Summary & { files: string[] } {
    const complete = this.listed(summary);
    writeJson(localFiles, join(this.staging, SUMMARY_FILE), complete, 2);
    const earlier = this.earlierFiles();
    if (this.isCurrent) this.moveFilesIn(complete.files, earlier);
    else this.replaceFolder(earlier);
    return complete;
  }

  /** Refuses a job whose result would take the place of the files or folders that it reads. */
  spare(paths: string[]): void {
    const earlier = this.earlierFiles()?.map((file) => join(this.path, file)) ?? [];
    if (!paths.some((path) => path === this.path || earlier.includes(path))) return;
    throw new InputError(`This job reads the result in ${this.name}, and would replace it. Give -o another folder.`);
  }

  /** Takes back what an attempt wrote, because another would not truncate those files. */
  empty(): void {
    for (const name of readdirSync(this.staging)) rmSync(join(this.staging, name), { recursive: true, force: true });
  }

  /** Removes whatever was not committed. */
  discard(): void {
    if (this.isCreated) rmSync(this.staging, { recursive: true, force: true });
  }

  /** Removes what earlier jobs for this folder had written when their machine went down. None may be running. */
  protected removeAbandoned(): void {
    const [parent, prefix] = [dirname(this.path), basename(this.hiddenPath)];
    for (const name of readdirSync(parent)) {
      const abandoned = name.startsWith(prefix) && /^\.partial-[\da-f]{8}$/.test(name.slice(prefix.length));
      if (abandoned) rmSync(join(parent, name), { recursive: true, force: true });
    }
  }

  protected cannotMake(error: unknown): InputError {
    return new InputError(`Cannot make the folder ${this.name}: ${reasonFor(error)}. Choose another place with -o.`);
  }

  private replaceFolder(earlier?: string[]): void {
    const aside = `${this.staging}-earlier`;
    if (earlier) renameSync(this.path, aside);
    try {
      renameSync(this.staging, this.path);
    } catch (error) {
      if (earlier) renameSync(aside, this.path);
      throw new Error(`Cannot put the result in ${this.name}: ${reasonFor(error)}.`);
    }
    // What the user added to the earlier result is not ours to delete.
    for (const file of earlier ? readdirSync(aside) : []) {
      if (earlier?.includes(file)) continue;
      renameSync(join(aside, file), join(this.path, existsSync(join(this.path, file)) ? `earlier-${file}` : file));
    }
    rmSync(aside, { recursive: true, force: true });
  }

  /** result.json goes first and comes last, so that the folder never passes for a result while it is not whole. */
  private moveFilesIn(files: string[], earlier: string[] = []): void {
    const present = readdirSync(this.path);
    for (const file of earlier) {
      if (present.includes(file)) rmSync(join(this.path, file), { recursive: true, force: true });
    }
    for (const file of [...files, SUMMARY_FILE]) {
      const place = join(this.path, file);
      if (existsSync(place)) renameSync(place, join(this.path, `earlier-${file}`));
      renameSync(join(this.staging, file), place);
    }
    rmSync(this.staging, { recursive: true, force: true });
  }

  /** The files of the result that is to be replaced, if there is one. Throws if the place may not be used. */
  private earlierFiles(): string[] | undefined {
    const { name, path } = this;
    if (!existsSync(path)) return undefined;
    if (!statSync(path).isDirectory()) throw new InputError(`${name} is a file. Give -o the name of a new folder.`);
    if (statSync(path).dev !== statSync(dirname(path)).dev) {
      throw new InputError(`${name} is a mount point, which cannot be replaced. Give -o a new folder inside it.`);
    }
    if (readdirSync(path).length === 0) return undefined;
    const files = resultFiles(path);
    if (!files) {
      throw new InputError(`${name} holds files that are not a rankwise result. Give -o a new or empty folder.`);
    }
    if (!this.force) {
      throw new InputError(`${name} already holds a result. Add --force to replace it, or choose another folder.`);
    }
    return files;
  }
}
