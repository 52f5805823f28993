import type { StepRequest } from '../../algorithms/preparation/step.ts';
import { FOR_MISSING, parseStep, STEP_FORMS, titleOf } from '../../algorithms/preparation/steps.ts';
import { choice, list, type Option } from './declare.ts';

const STEPS = list(`Steps to apply in turn, before centring [${STEP_FORMS.join(' | ')}]`);

export const PREPARE: { prepare: Option<string | string[]> } = {
  prepare: {
    ...STEPS,
    parse: (value, flag) =>
      (STEPS.parse(value, flag) as string[]).flatMap((text) => text.split(',')).map((text) => titleOf(parseStep(text))),
  },
};

const HELP = "Refuse missing values (the default), leave out their rows or columns, or fill in the column's mean";
const POLICIES = ['error', 'drop', 'drop-columns', 'mean'] as const;

export const MISSING = { missing: choice(HELP, POLICIES) };
export const MISSING_IN_PCA = { missing: choice(`${HELP}. ppca models the other values`, [...POLICIES, 'ppca']) };

export function requestedSteps({
  missing = '',
  prepare = [],
}: {
  missing?: string;
  prepare?: string | string[];
}): StepRequest[] {
  return [...(Object.hasOwn(FOR_MISSING, missing) ? [{ step: missing }] : []), ...[prepare].flat().map(parseStep)];
}
