import { bytes, plural } from '../base/text.ts';
import type { Summary } from '../jobs/job.ts';

/** The lines that tell what a job cost, in its report and its printed summary. */
export function costsOf({ seconds: { total, ...phases }, passes, bytesSent, peakMemory }: Summary): string[] {
  const times = Object.entries(phases).map(([phase, seconds]) => `${phase} ${seconds.toFixed(2)}`);
  return [
    `${total.toFixed(2)} s: ${times.join(', ')}`,
    `${plural(passes, 'pass', 'passes')} over the data, ${bytes(bytesSent)} sent, at most ${bytes(peakMemory)} a rank`,
  ];
}
