import { type Identity, identify } from '../../launch/remote/file-identity.ts';

/** How files were when they were first seen, so that one that changes later cannot pass for the one that was read. */
export class SeenFiles {
  /** Undefined stands for a file that was not there. */
  readonly identities = new Map<string, Identity | undefined>();

  see(path: string): Identity | undefined {
    if (!this.identities.has(path)) this.identities.set(path, identify(path));
    return this.identities.get(path);
  }

  /** A message about the first file that has changed, if one has. */
  change(): string | undefined {
    for (const [path, then] of this.identities) {
      const now = identify(path);
      if (now?.stamp === then?.stamp && now?.size === then?.size) continue;
      return `${path} ${now ? 'changed' : 'was removed'} while the job ran. Run the job again when it is complete.`;
    }
  }
}
