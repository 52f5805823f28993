/** The options that jobs share. */

import { DEFAULT_INTERVAL } from '../../algorithms/checkpoint.ts';
import { DEFAULT_SEED } from '../../algorithms/defaults.ts';
import { PRECISIONS } from '../../algorithms/precision.ts';
import { FORMATS } from '../../formats/detect.ts';
import { parseCondition } from '../../formats/selection/conditions.ts';
import { DEFAULT_TIMEOUT } from '../../launch/placement.ts';
import {
  aliased,
  choice,
  flag,
  list,
  number,
  type Option,
  positive,
  repeated,
  size,
  text,
  texts,
  type Values,
  whole,
} from './declare.ts';
import { PREPARE } from './prepare.ts';

export const PLACEMENT = {
  ranks: aliased(
    ['n', 'np'],
    whole("Number of ranks (default: the hosts' slots, else the cores; fewer for a small input)", 1),
  ),
  hostfile: aliased(['machinefile'], text("File of hosts and their slots, in Open MPI's or MPICH's syntax")),
  host: text('Hosts and their slots, as in a,b:2'),
  mapBy: choice("Fill each host's slots in turn, or deal ranks round the hosts", ['slot', 'node']),
  oversubscribe: flag('Allow more ranks than slots'),
  env: aliased(['x'], repeated('Give every rank the variable NAME, or NAME=value')),
  wdir: text('Folder in which the ranks start'),
  ssh: text('Command that logs in to a host, as in "ssh -p 2222"'),
  node: text('Path of Node on the remote hosts'),
  interface: text('Network interface, address or subnet for the ranks to use'),
  portRange: text('Ports on which ranks may listen, as in 40000-40100'),
  transport: choice("Carry messages over TCP, or under mpirun or srun over the site's MPI", ['tcp', 'mpi']),
  timeout: positive(`Seconds after which a frozen or cut-off rank ends the job (default: ${DEFAULT_TIMEOUT})`),
  maxRestarts: whole('How often to start again after losing a rank or a host (default: 0)', 0),
};

/** Each is detected when it is not given. */
export const TEXT = {
  separator: aliased(
    ['sep', 'delimiter'],
    text('What stands between cells: comma, semicolon, tab, pipe, space, or the character itself'),
  ),
  decimal: text('Decimal mark [point | comma]'),
  header: flag('The first row names the columns; with --no-header it is data'),
  encoding: text('Encoding of a text file, as in windows-1251 or shift_jis'),
  skip: whole('Lines to pass over at the top of a text file', 0),
};

const NAMES = texts(
  'Variable, array, column or sheet to read, where the file holds several; u,v puts two side by side',
  'a name',
);

/** The names are split when the file is read, since one of them may have a comma. */
const DATASET: Option<string | string[]> = { ...NAMES, parse: (value, flag) => NAMES.parse(value, flag).join() };

const CONDITIONS = texts(
  'Keep coordinates or labels in a range or a list, as in lat=20:80 or cell_type=B,T; repeatable',
  'a condition such as "lat=20:80"',
);

const WHERE: Option<string | string[]> = {
  ...CONDITIONS,
  parse: (value, flag) => [value].flat().map((each) => parseCondition(CONDITIONS.parse(each, flag)[0]).text),
};

export const INPUT = {
  format: text(`Format, where the content does not tell it [${FORMATS.join(' | ')}]`),
  dataset: DATASET,
  where: WHERE,
  samples: list('Axes whose product is the rows, by name or position (default: time, else the first longer than 1)'),
  columns: list('Columns to use: names, positions from 0, or ranges such as 3-7'),
  exclude: list('Columns to leave out'),
  transpose: flag('Take columns as the observations'),
  ...TEXT,
};

export const MEMORY = {
  memory: size("Memory for a rank's data, as in 2G; the rest goes to scratch files in TMPDIR"),
};

export const CHECKPOINT = {
  resume: flag('Continue an interrupted job that had the same -o, on any number of ranks'),
  checkpointInterval: number(
    `Seconds between checkpoints of an iterative method (default: ${DEFAULT_INTERVAL}, or more if saving is slow)`,
    'a number of seconds, 0 or more',
    (value) => value >= 0,
  ),
};

export const SOLVER = {
  seed: whole(`Seed for random numbers (default: ${DEFAULT_SEED})`, 0),
  tol: positive('Relative tolerance of an iterative method'),
  maxIter: whole('Most iterations of an iterative method', 1),
  ...CHECKPOINT,
};

export const OUTPUT = {
  out: aliased(['o', 'output'], text('Folder to save the result in')),
  force: flag('Replace an earlier result in that folder'),
  csv: flag('Save the arrays as labelled CSV too'),
  netcdf: flag("Save them in result.nc too, on the input's own axes"),
  report: flag('Draw report.html in the folder (the default); --no-report skips it'),
  quiet: aliased(['q'], flag('Print only warnings and errors')),
};

export type CommonOptions = Values<
  typeof PLACEMENT & typeof INPUT & typeof MEMORY & typeof PREPARE & typeof PRECISION & typeof SOLVER & typeof OUTPUT
>;

export const COLORS = { colorBy: text("Column of labels, or annotation, by which to colour the report's scores") };

export const COMPONENTS = { k: whole('Number of components, from 1 to the smaller side of the matrix', 1) };

export const PRECISION = {
  precision: choice(
    'Arithmetic: as accurate as float64 (auto, the default), as float32, or float64 throughout',
    PRECISIONS,
  ),
};

/** What a job on a matrix shares, under the headings of its help. */
export const MATRIX_OPTIONS = {
  Input: { ...INPUT, ...MEMORY },
  Preparation: PREPARE,
  Solver: { ...PRECISION, ...SOLVER },
  Output: OUTPUT,
  Placement: PLACEMENT,
};

export const SUBSPACE = {
  power: whole('Power iterations of the randomized SVD', 0),
  slack: whole('Vectors beyond k that a randomized or sPCA iteration carries (default: 10 to 17)', 0),
};
