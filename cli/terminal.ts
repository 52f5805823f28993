/** Messages on standard error, and the progress bar. */
import { plain } from '../base/text.ts';

let barIsShown = false;

export function clearProgress(): void {
  if (barIsShown) process.stderr.write('\r\x1b[K');
  barIsShown = false;
}

export function showProgress(label: string, fraction: number): void {
  const width = Math.max(0, Math.min(30, (process.stderr.columns || 80) - label.length - 8));
  const filled = Math.round(width * fraction);
  process.stderr.write(
    `\r${label} ${'█'.repeat(filled)}${'░'.repeat(width - filled)} ${Math.round(100 * fraction)}%\x1b[K`,
  );
  barIsShown = true;
}

export function say(kind: 'notice' | 'warning' | 'error', message: string): void {
  clearProgress();
  process.stderr.write(
    `rankwise: ${kind === 'notice' ? '' : `${kind}: `}${message.split('\n').map(plain).join('\n')}\n`,
  );
}
