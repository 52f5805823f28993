/** Every step by its name, and how one is asked for. */
import { InputError } from '../../base/errors.ts';
import { anomalies } from './anomalies.ts';
import { dropColumns, fillWithMean, genotype, tfidf, top } from './column-steps.ts';
import { detrend } from './detrend.ts';
import { l2, log1p, snv, total } from './row-steps.ts';
import type { Step, StepRequest } from './step.ts';

/** What `--prepare` offers. */
const OFFERED = { total, l2, snv, log1p, tfidf, top, anomalies, detrend, genotype } as Record<string, Step>;
/** The values of `--missing` that are steps, and come before those. */
export const FOR_MISSING: Record<string, Step> = { mean: fillWithMean, 'drop-columns': dropColumns };

export function stepNamed(name: string): Step {
  const step = [OFFERED, FOR_MISSING].find((steps) => Object.hasOwn(steps, name))?.[name];
  if (step) return step;
  throw new InputError(`The model was prepared with ${name}, which this release does not know. Upgrade rankwise.`);
}

export function titleOf({ step, value }: StepRequest): string {
  return value === undefined ? step : `${step}=${value}`;
}

/** Such as `total[=N]`. */
export const STEP_FORMS = Object.entries(OFFERED).map(
  ([name, { parameter }]) => name + (parameter ? (parameter.required ? '=N' : '[=N]') : ''),
);

export function parseStep(text: string): StepRequest {
  const [, step, given] = /^\s*([^=]*?)\s*(?:=(.*))?$/s.exec(text) as string[];
  if (!Object.hasOwn(OFFERED, step)) {
    throw new InputError(`--prepare has no step "${step}". The steps are ${STEP_FORMS.join(', ')}.`);
  }
  const { parameter } = OFFERED[step];
  if (given === undefined && !parameter?.required) return { step };
  if (!parameter) throw new InputError(`In --prepare, ${step} takes no number. Leave out "=${given}".`);
  if (given?.trim() && parameter.allowed(Number(given))) return { step, value: Number(given) };
  throw new InputError(`In --prepare, ${step}= must be followed by ${parameter.expected}.`);
}
