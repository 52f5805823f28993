/** The thread that `drawReport` starts. */
import { parentPort, workerData } from 'node:worker_threads';
import { localFiles } from '../base/storage.ts';
import { ResultReader } from '../formats/result-reader.ts';
import { drawReport } from '../report/index.ts';
import type { ReportOrder } from './draw-report.ts';

const { folder, summary, presentation }: ReportOrder = workerData;
parentPort?.postMessage(drawReport(new ResultReader(folder, localFiles, summary), presentation));
