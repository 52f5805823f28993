/** What jobs/extras/report-bundle.ts loads. */
export { drawReport } from './report.ts';
export { drawScaling } from './scaling.ts';
