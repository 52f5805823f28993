/** What parsing meets along the way that the user must be told about. */
import type { Communicator } from '../../comm/communicator.ts';
import { quote } from '../text/faults.ts';

const REMARKS = {
  comment: 'Left out as comments',
  blank: 'Left out as rows with separators but no values',
  header: 'Left out as repeats of the header',
  footer: 'Left out as totals or notes below the table',
  hashed: 'Read as data, although the label starts with #',
  grouped: 'Read with a mark between thousands (if it is a decimal mark, correct it or give --decimal)',
};

export type Remark = keyof typeof REMARKS;

export class Remarks {
  private readonly seen = new Map<Remark, { count: number; first: string }>();

  note(remark: Remark, example: string): void {
    const entry = this.seen.get(remark);
    if (entry) entry.count++;
    else this.seen.set(remark, { count: 1, first: quote(example) });
  }

  /** One notice for each kind that any rank has met. All ranks call it together. */
  async gather(comm: Communicator): Promise<string[]> {
    const all = (await comm.allgather([...this.seen])).flat();
    return Object.entries(REMARKS).flatMap(([remark, words]) => {
      const entries = all.filter(([kind]) => kind === remark).map(([, entry]) => entry);
      const count = entries.reduce((sum, entry) => sum + entry.count, 0);
      return count === 0 ? [] : `${words}: ${entries[0].first}${count > 1 ? ` and ${count - 1} more` : ''}.`;
    });
  }
}
