import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

interface Process {
  readonly parent: number;
  readonly command: string;
}

function inspect(pid: number): Process {
  if (existsSync('/proc/self/stat')) {
    const parent = /^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
    return { parent: Number(parent), command: readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ') };
  }
  const line = execFileSync('ps', ['-ww', '-o', 'ppid=', '-o', 'args=', '-p', String(pid)], { encoding: 'utf8' });
  return { parent: Number.parseInt(line, 10), command: line.replace(/^\s*\d+\s*/, '') };
}

/** The command lines of this process's parent, its parent and so on, as far as they can be seen. */
export function ancestorCommands(): string[] {
  const commands: string[] = [];
  try {
    for (let pid = process.ppid; pid > 0; ) {
      const { parent, command } = inspect(pid);
      commands.push(command);
      pid = parent;
    }
  } catch {
    // Another user's processes may be hidden.
  }
  return commands;
}
