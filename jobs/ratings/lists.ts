/** The lists that start from items and not from a user, for the job and for a model's methods alike. */
import {
  type ListOptions,
  type Recommendation,
  type Recommender,
  UNKNOWN,
} from '../../algorithms/ratings/recommender.ts';
import { InputError } from '../../base/errors.ts';
import { listNames } from '../../formats/columns.ts';

type Warn = (message: string) => void;

/** The rows of those of the items that the model knows, once each. There must be one. */
function knownRows({ items }: Recommender, ids: string[], warn?: Warn): number[] {
  const distinct = [...new Set(ids)];
  const unknown = distinct.filter((id) => items.rowOf(id) === UNKNOWN);
  const fault = `The model has no item ${listNames(unknown)}`;
  if (unknown.length === distinct.length) {
    throw new InputError(
      `${fault}. Give ids as they stand in the ratings, such as ${listNames(items.ids.slice(0, 3))}.`,
    );
  }
  if (unknown.length > 0) warn?.(`${fault}, so the list goes by the others.`);
  return distinct.map((id) => items.rowOf(id)).filter((row) => row !== UNKNOWN);
}

export function listForItems(model: Recommender, ids: string[], options: ListOptions, warn?: Warn): Recommendation[] {
  return model.recommendFor(knownRows(model, ids, warn), options);
}

export function listSimilar(model: Recommender, id: string, options: ListOptions, warn?: Warn): Recommendation[] {
  const [row] = knownRows(model, [id]);
  if (model.items.factors.row(row).every((value) => value === 0)) {
    warn?.(
      `Item ${listNames([id])} has no factors, so none is like it. Its ratings may all be held out, or the model may have biases alone.`,
    );
  }
  return model.similar(row, options);
}
