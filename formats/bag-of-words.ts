/** UCI bag of words: the numbers of documents, words and counts, and then `document word count` on each line. */
import type { ByteSource } from '../comm/storage.ts';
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

function readWords(source: ByteSource, encoding: string | undefined): Promise<string[]> {
  const file = new TextFile(source, encoding);
  return withLineNumbers(file, async () => {
    const words: string[] = [];
    for (const lines = new Lines(file); !lines.done; ) {
      const line = lines.next();
      if (line !== '') words.push(line.trim());
    }
    return words;
  });
}

/** `vocabulary` names the columns, with one word on each line. It is closed here. */
export async function readBagOfWords(
  source: ByteSource,
  context: ReadContext,
  vocabulary?: ByteSource,
): Promise<Dataset> {
  const words = vocabulary && (await readWords(vocabulary, context.options.encoding).finally(() => vocabulary.close()));
  const read = textReader(async (file) => {
    const header = readHeader(new Lines(file, skipLines(file, context.options.skip)));
    const { block, notices } = await readCoordinates(file, header, context);
    const dataset = { block, format: 'bow', notices, details: {} };
    if (!vocabulary || !words) return dataset;
    if (words.length === header.cols)
      return { ...dataset, columnNames: words, details: { vocabulary: vocabulary.name } };
    notices.push(`${vocabulary.name} has ${words.length} words for ${header.cols} columns, so it is not used.`);
    return dataset;
  });
  return read(source, context);
}
