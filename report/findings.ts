/** The figures that are particular to each job. */

import { barX, ruleX, text } from '@observablehq/plot';
import { count } from '../base/text.ts';
import type { Labels } from '../formats/result-reader.ts';
import type { CxOutcome } from '../jobs/cx.ts';
import type { SavedResult } from '../jobs/job.ts';
import { componentName } from '../jobs/names.ts';
import type { NmfOutcome } from '../jobs/nmf.ts';
import type { PcaOutcome } from '../jobs/pca-outcome.ts';
import type { Presentation } from '../jobs/presentation.ts';
import type { JobName, OutcomeOf } from '../jobs/registry.ts';
import type { SvdOutcome } from '../jobs/svd.ts';
import { COLOR, chart, fitted, HALF, share, tick } from './chart.ts';
import { columnAxis, columnTitle, curves, loadings, namedBars } from './loadings.ts';
import { maps, planeOf } from './maps.ts';
import type { Figure } from './page.ts';
import { scoreImages } from './score-images.ts';
import { type Scores, scatter, series } from './scores.ts';
import { scree } from './scree.ts';

const MOST_CHOSEN = { bars: 20, marks: 300 };

const SCORES = { array: 'scores', title: 'Scores', quantity: 'Score' };

/** The scores where the rows lie: as images of a cube's pixels, or as series along an axis such as time. */
function alongRows(scores: Scores, { grid }: Labels): Figure[] {
  if (grid?.sampleAxes) return scoreImages(scores, grid.sampleAxes);
  const axis = grid?.rowAxis;
  return axis && axis.coordinates?.length === scores.result.shape(scores.array)[0] ? [series(scores, axis)] : [];
}

function titledBy(naming: Presentation, shares: number[]): (component: number) => string {
  return (i) => `${componentName(naming, i)} (${share(shares[i])})`;
}

function pca(result: SavedResult<PcaOutcome>, labels: Labels, naming: Presentation): Figure[] {
  const { explainedVarianceRatio: shares, explainedVarianceError, totalVariance, rotationMethod } = result.summary;
  const errors = explainedVarianceError?.map((error) => error / (totalVariance || 1));
  const titleOf = titledBy(naming, shares);
  const scores = { ...SCORES, result, titleOf };
  const title = rotationMethod ? `Components after ${rotationMethod} rotation` : 'Components';
  const components = loadings(result, labels, 'components', { title, quantity: 'Loading', titleOf });
  return [scree(shares, 'variance', errors), scatter(scores), ...components, ...alongRows(scores, labels)];
}

function svd(result: SavedResult<SvdOutcome>, labels: Labels, naming: Presentation): Figure[] {
  const { singularValues, norm } = result.summary;
  const shares = singularValues.map((value) => (value / (norm || 1)) ** 2);
  const titleOf = titledBy(naming, shares);
  const left = { ...SCORES, result, array: 'u', title: 'Left singular vectors', titleOf };
  const vectors = loadings(result, labels, 'vt', { title: 'Right singular vectors', quantity: 'Loading', titleOf });
  return [scree(shares, 'squared norm'), scatter(left), ...vectors, ...alongRows(left, labels)];
}

/** Several errors are set against each other, and a lone one against 1, which is the error of no model at all. */
function errorBars(errors: [name: string, error: number][]): Figure {
  const most = Math.max(errors.length === 1 ? 1 : 0, ...errors.map(([, error]) => error));
  const panel = chart({
    height: 70 + 36 * errors.length,
    marginLeft: 110,
    marginRight: 60,
    x: { label: 'Relative error', domain: [0, most || 1], ticks: 4 },
    y: { label: null, domain: errors.map(([name]) => name), ticks: undefined, tickFormat: String, padding: 0.2 },
    marks: [
      barX(errors, { x: '1', y: '0', fill: COLOR.sky }),
      text(errors, { x: '1', y: '0', text: ([, error]) => tick(error, 4), textAnchor: 'start', dx: 5 }),
      ruleX([0]),
    ],
  });
  return {
    title: 'Error',
    caption: 'The Frobenius norm of the residual, divided by that of the matrix.',
    panels: [panel],
  };
}

function nmf(result: SavedResult<NmfOutcome>, labels: Labels, naming: Presentation): Figure[] {
  const { selectedColumns, relativeError } = result.summary;
  const titleOf = (i: number): string =>
    i < selectedColumns.length
      ? fitted(`${i + 1}: ${columnTitle(labels, selectedColumns[i])}`, 150)
      : componentName(naming, i);
  const rows = loadings(result, labels, 'h', { title: 'Rows of H', quantity: 'Weight', titleOf });
  const anchors =
    selectedColumns.length > 0 ? ' Each is named for its anchor, the column of the input that it multiplies.' : '';
  return [
    ...rows.map((figure) => ({ ...figure, caption: figure.caption + anchors })),
    ...alongRows({ result, array: 'w', title: 'Columns of W', quantity: 'Weight', titleOf }, labels),
    errorBars([['W·H', relativeError]]),
  ];
}

function leverage(scores: Float64Array, chosen: number[], labels: Labels): Figure {
  const marked = chosen.slice(0, MOST_CHOSEN.marks);
  const all = { title: 'Leverage scores', quantity: 'Leverage', vectors: [scores], titleOf: () => '', marked };
  const plane = planeOf(labels.grid?.columnAxes ?? []);
  const figure = plane ? maps(all, plane) : curves(all, columnAxis(labels, scores.length));
  const which = marked.length < chosen.length ? `the ${marked.length} highest of ` : '';
  return { ...figure, caption: `${figure.caption} Dots mark ${which}the chosen columns.` };
}

function chosenColumns(scores: Float64Array, chosen: number[], labels: Labels): Figure {
  const top = chosen.slice(0, MOST_CHOSEN.bars);
  const which = top.length < chosen.length ? `The first ${top.length} of ${count(chosen.length)}, in` : 'In';
  const panel = namedBars(scores, top, labels, { quantity: 'Leverage', width: HALF });
  return { title: 'Chosen columns', caption: `${which} order of leverage.`, panels: [panel] };
}

function cx(result: SavedResult<CxOutcome>, labels: Labels): Figure[] {
  const { selectedColumns, k, relativeError, bestRelativeError, curRelativeError } = result.summary;
  const { values } = result.array('leverage');
  const chosen = selectedColumns.toSorted((i, j) => values[j] - values[i]);
  const errors: [string, number][] = [
    [`Best at rank ${k}`, bestRelativeError],
    ['C·X', relativeError],
  ];
  if (curRelativeError !== undefined) errors.push(['C·U·R', curRelativeError]);
  return [leverage(values, chosen, labels), chosenColumns(values, chosen, labels), errorBars(errors)];
}

function transform(result: SavedResult, labels: Labels, naming: Presentation): Figure[] {
  if (!result.has('scores.npy')) return [];
  const scores: Scores = { ...SCORES, result, titleOf: (i) => componentName(naming, i) };
  return [scatter(scores), ...alongRows(scores, labels)];
}

function isFrom<Name extends JobName>(result: SavedResult, ...jobs: Name[]): result is SavedResult<OutcomeOf<Name>> {
  return jobs.some((name) => name === result.summary.command);
}

/** A job that is not named here gets the figures that all jobs have. */
export function findings(result: SavedResult, naming: Presentation): Figure[] {
  const { labels } = result;
  if (isFrom(result, 'pca', 'spca')) return pca(result, labels, naming);
  if (isFrom(result, 'svd')) return svd(result, labels, naming);
  if (isFrom(result, 'nmf')) return nmf(result, labels, naming);
  if (isFrom(result, 'cx')) return cx(result, labels);
  return isFrom(result, 'transform') ? transform(result, labels, naming) : [];
}
