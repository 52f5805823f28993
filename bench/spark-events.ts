/** Spark's overheads, from its event log, in the bins of Gittens et al. (2016), section 5. */
import { sum } from '../matrix/dense.ts';

export interface Bins {
  /** From the start of the stage until the driver sends the task. */
  taskStartDelay: number;
  /** From then until the executor starts on it, and from its result until the driver has that. */
  schedulerDelay: number;
  /** Deserializing the task, waiting for fetches, writing the shuffle and serializing the result. */
  taskOverhead: number;
  /** From the end of the task until the last of its stage ends. */
  waiting: number;
  work: number;
}

interface TaskEnd {
  Event: 'SparkListenerTaskEnd';
  'Stage ID': number;
  'Task Info': Record<'Launch Time' | 'Finish Time', number>;
  'Task Metrics'?: Record<'Executor Deserialize Time' | 'Executor Run Time' | 'Result Serialization Time', number> & {
    'Shuffle Read Metrics': { 'Fetch Wait Time': number };
    'Shuffle Write Metrics': { 'Shuffle Write Time': number };
  };
}

interface StageCompleted {
  Event: 'SparkListenerStageCompleted';
  'Stage Info': Record<'Stage ID' | 'Submission Time' | 'Completion Time', number>;
}

/** In milliseconds, as the log has everything but the time to write a shuffle. */
function taskBins({ 'Task Info': info, 'Task Metrics': metrics }: TaskEnd): Omit<Bins, 'taskStartDelay' | 'waiting'> {
  const duration = info['Finish Time'] - info['Launch Time'];
  if (!metrics) return { schedulerDelay: 0, taskOverhead: 0, work: duration };
  const coding = metrics['Executor Deserialize Time'] + metrics['Result Serialization Time'];
  const shuffling =
    metrics['Shuffle Read Metrics']['Fetch Wait Time'] + metrics['Shuffle Write Metrics']['Shuffle Write Time'] / 1e6;
  const running = metrics['Executor Run Time'];
  return { schedulerDelay: duration - coding - running, taskOverhead: coding + shuffling, work: running - shuffling };
}

/**
 * In milliseconds, for the average task. Where there are more tasks than slots, the average is over the slots, so that
 * queueing behind other tasks does not count as a delay.
 */
function stageBins({ 'Stage Info': stage }: StageCompleted, tasks: TaskEnd[], slots: number): Bins {
  const own = tasks.filter((task) => task['Stage ID'] === stage['Stage ID']);
  const used = Math.max(1, Math.min(slots, own.length));
  const perSlot = (values: number[]): number => sum(values) / used;
  const [schedulerDelay, taskOverhead, work] = (['schedulerDelay', 'taskOverhead', 'work'] as const).map((bin) =>
    perSlot(own.map((task) => taskBins(task)[bin])),
  );
  const ends = own.map((task) => task['Task Info']['Finish Time']).sort((a, b) => b - a);
  const waiting = perSlot(ends.slice(0, used).map((end) => stage['Completion Time'] - end));
  const idle = stage['Completion Time'] - stage['Submission Time'] - schedulerDelay - taskOverhead - work - waiting;
  // A slot takes its next task while the driver still fetches the last one's result. That overlap delays nothing.
  const overlap = Math.max(0, -idle);
  return { taskStartDelay: idle + overlap, schedulerDelay: schedulerDelay - overlap, taskOverhead, waiting, work };
}

/** In seconds, summed over the stages. */
export function overheadBins(log: string, slots: number): Bins {
  const events: (TaskEnd | StageCompleted)[] = log.match(/.+/g)?.map((line) => JSON.parse(line)) ?? [];
  const tasks = events.filter((event) => event.Event === 'SparkListenerTaskEnd');
  const stages = events.filter((event) => event.Event === 'SparkListenerStageCompleted');
  const bins: Bins = { taskStartDelay: 0, schedulerDelay: 0, taskOverhead: 0, waiting: 0, work: 0 };
  for (const [bin, milliseconds] of stages.flatMap((stage) => Object.entries(stageBins(stage, tasks, slots)))) {
    bins[bin as keyof Bins] += milliseconds / 1000;
  }
  return bins;
}
