/** Which format a file is in, and the reader for it. */
import { InputError } from '../base/errors.ts';
import { readBytes, readHead } from './binary/bytes.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import { superblockOf } from './hdf5/signature.ts';
import type { InputSource } from './input-source.ts';

/** A `Reader`, which may also open the files that go with its source. */
type FileReader = (source: InputSource, context: ReadContext) => Promise<Dataset>;

/** A reader is loaded only when a file needs it. */
const READERS = {
  csv: async () => (await import('./delimited/read.ts')).readDelimited,
  mtx: async () => (await import('./matrix-market.ts')).readMatrixMarket,
  libsvm: async () => (await import('./libsvm.ts')).readLibsvm,
  bow: async () => {
    const { readBagOfWords } = await import('./bag-of-words.ts');
    return (source, context) => readBagOfWords(source, context, source.companions?.open('vocabulary'));
  },
  npy: async () => (await import('./npy.ts')).readNpy,
  netcdf: async () => (await import('./fields/netcdf.ts')).readNetcdf,
  hdf5: async () => (await import('./hdf5/read.ts')).readHdf5,
  npz: async () => (await import('./npz/read.ts')).readNpz,
  parquet: async () => (await import('./parquet/read.ts')).readParquet,
  arrow: async () => (await import('./arrow/read.ts')).readArrow,
  xlsx: async () => (await import('./workbook/read.ts')).readWorkbook,
  zarr: async () => (await import('./zarr/read.ts')).readZarr,
  mat: async () => (await import('./matlab.ts')).readMatlab,
  cellranger: async () => (await import('./cell-ranger.ts')).readCellRanger,
  plink: async () => (await import('./plink.ts')).readPlink,
  envi: async () => (await import('./envi.ts')).readEnvi,
  safetensors: async () => (await import('./safetensors.ts')).readSafetensors,
  fvecs: async () => (await import('./fvecs.ts')).readFvecs,
} satisfies Record<Format, () => Promise<FileReader>>;

/** The values of `--format`. */
export const FORMATS = [
  'csv',
  'npy',
  'npz',
  'hdf5',
  'netcdf',
  'parquet',
  'mtx',
  'libsvm',
  'bow',
  'arrow',
  'xlsx',
  'zarr',
  'mat',
  'cellranger',
  'plink',
  'envi',
  'safetensors',
  'fvecs',
] as const;
export type Format = (typeof FORMATS)[number];

const EXTENSIONS: Record<string, Format> = {
  npy: 'npy',
  npz: 'npz',
  h5: 'hdf5',
  hdf5: 'hdf5',
  h5ad: 'hdf5',
  nc: 'netcdf',
  nc4: 'netcdf',
  parquet: 'parquet',
  pq: 'parquet',
  arrow: 'arrow',
  arrows: 'arrow',
  feather: 'arrow',
  xlsx: 'xlsx',
  mat: 'mat',
  bed: 'plink',
  safetensors: 'safetensors',
  fvecs: 'fvecs',
  ivecs: 'fvecs',
  bvecs: 'fvecs',
};

/** How files begin, read as Latin-1. */
const SIGNATURES: [string, Format][] = [
  ['\x93NUMPY', 'npy'],
  ['PK\x03\x04', 'npz'],
  ['PK\x05\x06', 'npz'],
  ['PAR1\x15', 'parquet'],
  ['ARROW1\0', 'arrow'],
  ['\xff\xff\xff\xff', 'arrow'],
  ['CDF\x01', 'netcdf'],
  ['CDF\x02', 'netcdf'],
  ['CDF\x05', 'netcdf'],
  ['MATLAB 5.0 MAT-file', 'mat'],
  ['\x6c\x1b\x01', 'plink'],
];

const unpack = (command: string): string => `Unpack it, or pipe it in: ${command} FILE | rankwise COMMAND -`;

/** Files that people are likely to try: their beginnings, what they are, and the remedy. */
const UNREADABLE: [string[], string, string][] = [
  [['\xd0\xcf\x11\xe0'], 'an old or encrypted Excel workbook, or another Office document', 'Save it as .xlsx or CSV'],
  [['\x28\xb5\x2f\xfd'], 'compressed with Zstandard', unpack('zstd -dc')],
  [[...'123456789'].map((level) => `BZh${level}1AY&SY`), 'compressed with bzip2', unpack('bzip2 -dc')],
  [['\xfd7zXZ\0'], 'compressed with xz', unpack('xz -dc')],
  [['\x04\x22\x4d\x18'], 'compressed with LZ4', unpack('lz4 -dc')],
  [['\x1f\x8b\x08'], 'compressed with gzip twice', unpack('gzip -dc')],
  [['7z\xbc\xaf', 'Rar!\x1a'], 'an archive', 'Unpack it first'],
  [['\x80\x02', '\x80\x03', '\x80\x04', '\x80\x05'], 'a Python pickle', 'Write it with numpy.save or to_parquet'],
  [['FEA1\0'], 'a Feather file of version 1', 'Write it again with to_feather or write_feather'],
  [['PARE\x15', 'PARE\x1c'], 'an encrypted Parquet file', 'Write it without encryption'],
  [['\x6c\x1b'], "a PLINK 2 file, or one in PLINK's order of people", 'Convert it with plink2 --make-bed'],
  [['RDX2\n', 'RDX3\n', 'X\n\0\0\0'], 'an R data file', 'Write it with write.csv or arrow::write_parquet'],
  [['\x0e\x03\x13\x01'], 'an HDF4 file', 'Convert it with h4toh5'],
  [['GRIB\0', 'GRIB\xff'], 'a GRIB file', 'Convert it with cdo -f nc copy'],
  [['SQLite format 3\0'], 'an SQLite database', 'Export the table as CSV'],
  [['%PDF-', '\x89PNG', '\xff\xd8\xff', 'II*\0', 'MM\0*'], 'a picture or a PDF', 'Save its numbers as CSV or .npy'],
];

const HEAD_BYTES = 1 << 16;

/** Formats that no fixed beginning tells. A safetensors file has the length of its header, and then that header. */
const PATTERNS: [RegExp, Format][] = [
  [/^ENVI\s*\n[^=]*=/, 'envi'],
  [/^.{4}\0{4}\{\s*"/s, 'safetensors'],
];

function isHdf5(source: InputSource): boolean {
  return superblockOf(source) !== undefined;
}

async function formatOfZip(source: InputSource): Promise<Format> {
  const [{ listMembers }, { zarrPrefix }] = await Promise.all([import('./npz/zip.ts'), import('./zarr/store.ts')]);
  return zarrPrefix(listMembers(source)) === undefined ? 'npz' : 'zarr';
}

function formatNamed(name: string): Format {
  const lower = name.toLowerCase();
  const format = FORMATS.find((known) => known === lower) ?? (lower === 'tsv' ? 'csv' : EXTENSIONS[lower]);
  if (typeof format !== 'string') {
    throw new InputError(`--format ${name} is not known. Choose from ${FORMATS.join(', ')}.`);
  }
  return format;
}

function refuseUnreadable(name: string, start: string): void {
  const known = UNREADABLE.find(([signatures]) => signatures.some((signature) => start.startsWith(signature)));
  if (known) throw new InputError(`${name} is ${known[1]}, which rankwise does not read. ${known[2]}.`);
  if (/^ustar(\0| {2}\0)/.test(start.slice(257))) throw new InputError(`${name} is a tar archive. Unpack it first.`);
  if (start.startsWith('version https://git-lfs.')) {
    throw new InputError(`${name} is a Git LFS pointer, not the data. Fetch it with git lfs pull.`);
  }
}

/** By `--format` if it is given, then by content, then by extension. */
export async function detectFormat(source: InputSource, asked?: string): Promise<Format> {
  if (asked) {
    const format = formatNamed(asked);
    // NetCDF-4 and MATLAB 7.3 are HDF5.
    return (format === 'netcdf' || format === 'mat') && isHdf5(source) ? 'hdf5' : format;
  }
  if (source.companions?.format) return source.companions.format;
  const head = readHead(source, HEAD_BYTES);
  const start = head.toString('latin1', 0, 512);
  if (/^PK.{28}(\[Content_Types]\.xml|_rels\/|docProps\/|xl\/)/s.test(start)) return 'xlsx';
  const signed = SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (signed) return signed[1] === 'npz' ? formatOfZip(source) : signed[1];
  if (start.startsWith('PARE') && readBytes(source, source.size - 4, 4).includes('PARE')) return 'parquet'; // Encrypted.
  if (isHdf5(source)) return 'hdf5';
  const matched = PATTERNS.find(([pattern]) => pattern.test(start));
  if (matched) return matched[1];
  const name = source.name.replace(/\.gz$/i, '');
  const extension = /\.(\w+)$/.exec(name)?.[1].toLowerCase() ?? '';
  if (EXTENSIONS[extension] === 'fvecs') return 'fvecs'; // Its first bytes are a length, which can be anything.
  refuseUnreadable(source.name, start);
  // Text under a binary format's name is still text. Anything else is for that reader to explain.
  if (Object.hasOwn(EXTENSIONS, extension) && (head.includes(0) || head.length < 16)) return EXTENSIONS[extension];
  return (await import('./text/sniff.ts')).sniffText(head, name);
}

export function loadReader(format: Format): Promise<FileReader> {
  return READERS[format]();
}
