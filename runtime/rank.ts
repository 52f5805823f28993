/** The program that the launcher starts on each rank of a job. */
import { throwWithMemoryRemedy } from '../base/out-of-memory.ts';
import { serveTask } from '../comm/launcher/join.ts';
import { execute } from './execute.ts';
import { optimizeLater } from './optimizer.ts';
import type { Task } from './task.ts';
import { NATIVE_TUNING } from './world.ts';

void serveTask<Task>(async ({ comm, task, storage, post }) => {
  optimizeLater();
  const summary = await execute(task, { comm, storage, post }).catch(throwWithMemoryRemedy);
  if (comm.rank === 0) post({ type: 'done', summary });
}, NATIVE_TUNING);
