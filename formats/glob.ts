/** File name patterns, for those that reach us unexpanded: quoted, or passed to the library. */
import { existsSync, readdirSync, statSync } from 'node:fs';

/** Orders runs of digits by value, so that part-2 comes before part-10, the same way in every locale. */
export function naturalOrder(a: string, b: string): number {
  const [left, right] = [a, b].map((name) => name.replace(/\d+/g, (digits) => digits.padStart(24, '0')));
  if (left !== right) return left < right ? -1 : 1;
  return a < b ? -1 : Number(a > b);
}

export function isPattern(text: string): boolean {
  return /[*?]|\[.+\]/.test(text);
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

function matcher(segment: string): (name: string) => boolean {
  const source = segment.replace(/\[[!^]?[^\]]+\]|[*?\\^$.+()[\]{}|]/g, (token) => {
    if (token.length > 1) return token.replace(/^\[!/, '[^').replaceAll('\\', '\\\\');
    return { '*': '.*', '?': '.' }[token] ?? `\\${token}`;
  });
  try {
    const expression = new RegExp(`^${source}$`, 's');
    return (name) => expression.test(name) && (segment.startsWith('.') || !name.startsWith('.'));
  } catch {
    return () => false; // A class such as [z-a] matches nothing, as in a shell.
  }
}

/** `prefix` is empty or ends in a slash. */
function walk(prefix: string, segments: string[]): string[] {
  if (segments.length === 0) return existsSync(prefix.slice(0, -1)) ? [prefix.slice(0, -1)] : [];
  const [segment, ...rest] = segments;
  if (!isPattern(segment)) return walk(`${prefix}${segment}/`, rest);
  if (!isFolder(prefix || '.')) return [];
  const matches = matcher(segment);
  const entries = readdirSync(prefix || '.', { withFileTypes: true }).filter(({ name }) => matches(name));
  if (segment !== '**' || rest.length === 0) return entries.flatMap(({ name }) => walk(`${prefix}${name}/`, rest));
  const folders = entries.filter((entry) => entry.isDirectory());
  return [...walk(prefix, rest), ...folders.flatMap(({ name }) => walk(`${prefix}${name}/`, segments))];
}

/** The paths that match a pattern with `*`, `?`, `[…]` or `**`, in natural order. */
export function expandPattern(pattern: string): string[] {
  return walk('', pattern.split('/')).sort(naturalOrder);
}
