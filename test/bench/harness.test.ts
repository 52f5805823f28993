import { expect, test } from 'vitest';
import { compare, SAME_VALUES } from '../../bench/compare.ts';
import { overheadBins } from '../../bench/spark-events.ts';
import { atLeast, markdown, times } from '../../bench/table.ts';

function task(launch, finish, { deserialize = 0, run, shuffle = 0 }) {
  return {
    Event: 'SparkListenerTaskEnd',
    'Stage ID': 7,
    'Task Info': { 'Launch Time': launch, 'Finish Time': finish },
    'Task Metrics': {
      'Executor Deserialize Time': deserialize,
      'Executor Run Time': run,
      'Result Serialization Time': 0,
      'Shuffle Read Metrics': { 'Fetch Wait Time': 0 },
      'Shuffle Write Metrics': { 'Shuffle Write Time': 1e6 * shuffle },
    },
  };
}

function binsOf(tasks, slots) {
  const stage = { 'Stage ID': 7, 'Submission Time': 1000, 'Completion Time': 11_000 };
  const events = [...tasks, { Event: 'SparkListenerStageCompleted', 'Stage Info': stage }];
  return overheadBins(events.map((event) => `${JSON.stringify(event)}\n`).join(''), slots);
}

test("Spark's bins are those of the average task", () => {
  const tasks = [task(2000, 7000, { deserialize: 1000, run: 3000 }), task(4000, 11_000, { run: 5000, shuffle: 2000 })];
  expect(binsOf(tasks, 2)).toEqual({ taskStartDelay: 2, schedulerDelay: 1.5, taskOverhead: 1.5, waiting: 2, work: 3 });
});

test('a task that queues for a slot is not delayed', () => {
  const tasks = [task(1000, 5000, { run: 4000 }), task(6000, 11_000, { run: 5000 })];
  expect(binsOf(tasks, 1)).toEqual({ taskStartDelay: 1, schedulerDelay: 0, taskOverhead: 0, waiting: 0, work: 9 });
});

test('a result that is fetched while the next task runs delays nothing', () => {
  const tasks = [task(1000, 7000, { run: 4000 }), task(5000, 11_000, { run: 5000 })];
  expect(binsOf(tasks, 1)).toEqual({ taskStartDelay: 0, schedulerDelay: 1, taskOverhead: 0, waiting: 0, work: 9 });
});

test('the peer is the fastest whose answer agrees, and without one there is no time', async () => {
  // Each has taken so long that it is not run again.
  const ran = (name, seconds, value) => ({ contender: { name }, seconds, result: { singularValues: [value] } });
  const [ours, wrong, broken] = [ran('ours', 100, 5), ran('wrong', 200, 5.001), ran('broken', 200, Number.NaN)];
  const against = (...peers) => compare({ settings: {} }, { ours, peers, agreement: SAME_VALUES });
  expect((await against(ran('slow', 400, 5), wrong, ran('best', 300, 5))).theirs.contender.name).toBe('best');
  await expect(against(wrong, broken)).rejects.toThrow('The singular values differ by more than 1e-8: wrong by 2e-4');
});

test('a figure stands beside its target, and a miss stands out', () => {
  const rows = [5, 3].map((ratio) => ({ Job: 'a|b', Gain: atLeast(times, ratio, 4) }));
  expect(markdown({ title: 'T', rows })).toContain(
    '| a\\|b | 5.00× (target ≥ 4.00×) |\n| a\\|b | **3.00× (misses ≥ 4.00×)** |',
  );
});
