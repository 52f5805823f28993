/** cli/report/ is a bundle of its own, so that only a job that draws its report loads the plotting library. */
import { runBundle } from '../../comm/bundle.ts';
import type { Scaling } from '../scale/scale.ts';
import type { SavedResult } from './extras.ts';

interface Pages {
  drawReport(result: SavedResult): string;
  drawScaling(scaling: Scaling): string;
}

export const { drawReport, drawScaling } = runBundle<Pages>('report');
