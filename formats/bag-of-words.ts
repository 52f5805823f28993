/** UCI bag of words: the numbers of documents, words and counts, and then `document word count` on each line. */
import type { ByteSource } from '../base/storage.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import { type Coordinates, checkDeclared, readCoordinates } from './text/coordinates.ts';
import { TextFile } from './text/encoding.ts';
import { LineFault, quote, withLineNumbers } from './text/faults.ts';
import { Lines, skipLines } from './text/lines.ts';
import { nextWords } from './text/number-rows.ts';
import { textReader } from './text/reader.ts';

function readHeader(lines: Lines): Coordinates {
  const first = lines.position;
  const [rows, cols, entries] = ['documents', 'words', 'counts'].map((things) => {
    const { position, words } = nextWords(lines) ?? { position: lines.file.size, words: [] };
    const text = words.join(' ');
    if (/^\d+$/.test(text)) return Number(text);
    throw new LineFault(
      position,
      `expected the number of ${things}, but found ${quote(text)}. Correct it, or give --format.`,
    );
  });
  checkDeclared(lines.file, first, { rows, cols, entries }, 6);
  return { rows, cols, entries, start: lines.position, pattern: false, mirror: 0 };
}

/** A word's number is that of its line, so a blank line counts too. */
function readWords(source: ByteSource, encoding: string | undefined): Promise<string[]> {
  const file = new TextFile(source, encoding);
  return withLineNumbers(file, async () => {
    const words: string[] = [];
    for (const lines = new Lines(file); !lines.done; ) words.push(lines.nextAsShown().trim());
    while (words.at(-1) === '') words.pop();
    return words;
  });
}

function withVocabulary(dataset: Dataset, name: string, words: string[]): Dataset {
  const { cols } = dataset.block;
  const misfit = `${name} has ${words.length} words for ${cols} columns`;
  if (words.length < cols) return { ...dataset, notices: [...dataset.notices, `${misfit}, so it is not used.`] };
  const notices = dataset.notices.concat(words.length > cols ? `${misfit}, so the first ${cols} name them.` : []);
  return { ...dataset, notices, columnNames: words.slice(0, cols), details: { vocabulary: name } };
}

const readCounts = textReader(async (file, context) => {
  const header = readHeader(new Lines(file, skipLines(file, context.options.skip)));
  return { ...(await readCoordinates(file, header, context)), format: 'bow', details: {} };
});

/** `vocabulary` names the columns, with one word on each line. It is closed here. */
export async function readBagOfWords(
  source: ByteSource,
  context: ReadContext,
  vocabulary?: ByteSource,
): Promise<Dataset> {
  if (!vocabulary) return readCounts(source, context);
  const words = await readWords(vocabulary, context.options.encoding).finally(() => vocabulary.close());
  return withVocabulary(await readCounts(source, context), vocabulary.name, words);
}
