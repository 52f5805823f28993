/** The build makes this a bundle of its own, so that only a job that draws a page loads the plotting library. */
export { drawReport } from './report.ts';
export { drawScaling } from './scaling.ts';
