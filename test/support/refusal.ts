import { expect } from 'vitest';
import { InputError } from '../../base/errors.ts';

/** Expects a call to be refused as bad input, with a matching message if one is given. Returns the message. */
export async function refusal(call, message?) {
  const error = await call.then(
    () => 'no error',
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(InputError);
  if (message) expect(error.message).toMatch(message);
  return error.message;
}
