/** What `rankwise scale` measures, as its result.json has it. */
import type { Summary } from '../jobs/job.ts';

/** What the run of median time reported, and how that compares with the fewest ranks. */
export interface Point extends Pick<Summary, 'ranks' | 'shape' | 'method' | 'passes' | 'bytesSent' | 'peakMemory'> {
  seconds: Summary['seconds'];
  /** The total of every timed run, in the order they ran. */
  totals: number[];
  /** In weak scaling, of the work done in a second. */
  speedup: number;
  efficiency: number;
  /** Whether some host had more ranks than cores. */
  oversubscribed: boolean;
}

export interface Scaling {
  format: number;
  command: 'scale';
  scaling: 'strong' | 'weak';
  job: string;
  input: string;
  options: Summary['options'];
  runs: Point[];
}
