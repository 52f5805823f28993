/** A board in the key-value store of Open MPI's mpirun or of `srun --mpi=pmix`, through the site's libpmix. */
import { loadFirst } from '../../base/shared-library.ts';
import { type Board, ONE_HOLDS_UP_ALL } from './board.ts';

const KEY = 'rankwise.ticket';

/** From pmix_common.h. A pmix_proc_t is a name of 256 bytes and a rank; a pmix_value_t is a type and a union. */
const PMIX_STRING = 3;
const PMIX_GLOBAL = 3;
const OPERATION_SUCCEEDED = -157;
const NAMESPACE_BYTES = 256;
const VALUE_BYTES = 32;
const UNION_OFFSET = 8;

export async function pmixBoard(): Promise<Board | undefined> {
  if (process.env.PMIX_NAMESPACE === undefined) return undefined;
  const loaded = await loadFirst(['libpmix.so.2', 'libpmix.2.dylib']).catch(() => undefined);
  if (!loaded) return undefined;
  const { library, koffi } = loaded;
  function call(name: string, types: string[], ...values: unknown[]): void {
    const status = library.func(name, 'int', types)(...values);
    if (status !== 0) throw new Error(`${name} failed with status ${status}. ${advice}`);
  }
  const advice = 'To meet through a shared folder and not PMIx, set RANKWISE_RENDEZVOUS to that folder.';
  const proc = Buffer.alloc(NAMESPACE_BYTES + 4);
  call('PMIx_Init', ['void *', 'void *', 'size_t'], proc, null, 0);

  /** The fence's status, once every rank has reached it. */
  let fenced: number | undefined;
  let isFencing = false;
  let isClosed = false;
  const finalize = (): void => call('PMIx_Finalize', ['void *', 'size_t'], null, 0);

  /** The library's thread waits for the callback, so no other call may be made until that has returned. */
  function startFence(): void {
    if (isFencing) return;
    isFencing = true;
    const passed = (status: number): void => {
      fenced = status === OPERATION_SUCCEEDED ? 0 : status;
      if (isClosed) finalize();
    };
    const type = koffi.pointer(koffi.proto('void', ['int', 'void *']));
    const callback = koffi.register((status: number) => void setImmediate(passed, status), type);
    const fence = library.func('PMIx_Fence_nb', 'int', ['void *', 'size_t', 'void *', 'size_t', type, 'void *']);
    const status = fence(null, 0, null, 0, callback, null);
    if (status !== 0) passed(status);
  }

  function fetchTicket(): string {
    if (fenced !== 0) throw new Error(`PMIx_Fence failed with status ${fenced}. ${advice}`);
    const found = new BigUint64Array(1);
    const rankZero = Buffer.from(proc).fill(0, NAMESPACE_BYTES);
    call('PMIx_Get', ['void *', 'str', 'void *', 'size_t', 'void *'], rankZero, KEY, null, 0, found);
    return koffi.decode(found[0], UNION_OFFSET, 'str');
  }

  let ticket: string | undefined;
  return {
    advice: `${ONE_HOLDS_UP_ALL} ${advice}`,
    post(text) {
      const string = Buffer.from(`${text}\0`);
      const value = Buffer.alloc(VALUE_BYTES);
      koffi.encode(value, 0, 'uint16', PMIX_STRING);
      koffi.encode(value, UNION_OFFSET, 'void *', koffi.address(string));
      call('PMIx_Put', ['uint8', 'str', 'void *'], PMIX_GLOBAL, KEY, value);
      string.fill(0); // Using it here also keeps it alive during the call.
      call('PMIx_Commit', []);
      startFence();
    },
    read() {
      startFence();
      if (fenced !== undefined) ticket ??= fetchTicket();
      return ticket;
    },
    close() {
      isClosed = true;
      if (fenced !== undefined) finalize();
    },
  };
}
