// What the agent serves to ssh and to the browser.
import { statSync } from 'node:fs';
import type { Paths } from '../home/paths';
import { answerBrowser, BROWSER_FRAMING, offersIn } from '../integrations/browser/protocol';
import { SSH_FRAMING, sshResponder } from '../integrations/ssh/agent-protocol';
import { enabledKeys } from '../integrations/ssh/entries';
import type { Vault } from '../vault/vault';
import { serveSideSocket, sideSocketPath } from './side-socket';

/** Some file systems keep times no finer than this, so a change this recent may hide a later one. */
const SETTLED_AFTER_MS = 2000;

interface Vaults {
  /** Over the local store alone. */
  local: () => Vault;
  /** As a command opens it. */
  everywhere: () => Promise<Vault>;
}

/** Reads the whole vault again only after a change. Every write renames a file into the folder, and so dates it. */
function untilChanged<T>(folder: string, scan: () => Promise<T>): () => Promise<T> {
  let last: { changedAt: number; result: Promise<T> } | undefined;
  return () => {
    const changedAt = statSync(folder).ctimeMs;
    if (last?.changedAt === changedAt) return last.result;
    const result = scan();
    last = Date.now() - changedAt > SETTLED_AFTER_MS ? { changedAt, result } : undefined;
    result.catch(() => (last = undefined));
    return result;
  };
}

export function integrationServices(
  paths: Paths,
  { local, everywhere }: Vaults,
): ((locked: AbortSignal, renew: () => void) => Promise<void>)[] {
  const keys = untilChanged(paths.data, async () => (await enabledKeys(local())).keys);
  const offers = untilChanged(paths.data, () => offersIn(local()));
  return [
    (locked, renew) =>
      serveSideSocket(sideSocketPath(paths, 'ssh'), SSH_FRAMING, locked, () => sshResponder(keys, renew)),
    (locked, renew) => {
      const host = { offers, openVault: () => (renew(), everywhere()) };
      return serveSideSocket(
        sideSocketPath(paths, 'browser'),
        BROWSER_FRAMING,
        locked,
        () => (request) => answerBrowser(request, host),
      );
    },
  ];
}
