// KeePass's field references and placeholders, resolved as KeePassXC does. What it would blank is kept as written.
import { unescape } from 'node:querystring';
import { Budget } from '../archive';
import { contentOf, type Item } from '../item';

const [MOST_LEVELS, MOST_GROWTH] = [32, 64 * 1024];
// An unclosed brace is matched too, so that a run of them is scanned once.
const PLACEHOLDER = /\{[^}]*\}?/g;
/** KeePass's own, as against braces that are just part of a password. */
const KNOWN =
  /\{(REF:[A-Z]@|S:|T-|URL:|DT_|DB_|(TITLE|USERNAME|PASSWORD|URL|NOTES|TOTP|TIMEOTP|HMACOTP|UUID)\})/i;
const LETTERS = new Map(Object.entries({ TITLE: 'T', USERNAME: 'U', PASSWORD: 'P', URL: 'A', NOTES: 'N' }));

/** A cycle, or a value that grows without end. */
class Unresolvable extends Error {}

function partOfUrl(url: string, part: string): string | undefined {
  const [, scheme = '', rest = ''] = /^(?:([a-z][\w+.-]*):)?(.*)$/is.exec(url) ?? [];
  const [, info = '', host = '', port = '', path = '', query = '', fragment = ''] =
    /^(?:\/\/(?:([^/?#]*)@)?(\[[^\]]*\]|[^/?#:]*)(?::(\d*))?)?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/s.exec(
      rest,
    ) ?? [];
  const [username = '', ...password] = info.split(':');
  const parts = {
    RMVSCM: rest,
    WITHOUTSCHEME: rest,
    SCM: scheme.toLowerCase(),
    SCHEME: scheme.toLowerCase(),
    HOST: host.toLowerCase(),
    PORT: port || '-1',
    PATH: path,
    QUERY: query,
    FRAGMENT: fragment,
    USERINFO: info,
    USERNAME: username,
    PASSWORD: password.join(':'),
  };
  const value = new Map(Object.entries(parts)).get(part);
  return value && url && unescape(value);
}

class Resolver {
  private readonly results = new Map<Item, Map<string, string | undefined>>();
  private readonly indexes = new Map<string, Map<string, Item>>();
  private readonly budget = new Budget();

  constructor(
    private readonly items: Item[],
    private readonly ids: Map<Item, string>,
  ) {}

  private valuesOf(item: Item, letter: string): (string | undefined)[] {
    const { title: T, username: U, password: P, notes: N, urls: [A] = [], fields = [] } = item;
    if (letter === 'O') return [T, U, P, A, N, ...fields.map(([, value]) => value)];
    return [{ T, U, P, A, N, I: this.ids.get(item) }[letter]];
  }

  /** The first item that has exactly this text there. */
  private find(letter: string, term: string): Item | undefined {
    const index =
      this.indexes.get(letter) ??
      new Map(
        this.items
          .toReversed()
          .flatMap((item) => this.valuesOf(item, letter).map((value = '') => [value, item] as const)),
      );
    this.indexes.set(letter, index);
    return index.get(letter === 'I' ? term.replaceAll('-', '').toUpperCase() : term);
  }

  private meaning(placeholder: string, item: Item, level: number): string | undefined {
    const of = (owner: Item | undefined, letter: string): string | undefined =>
      owner && this.expand(this.valuesOf(owner, letter)[0] ?? '', owner, level + 1);
    const name = placeholder.slice(1, -1);
    const [, wanted, searched = '', term = ''] =
      /^REF:([TUPANItupani])@([TUPANIOtupanio]):(.+)$/s.exec(name) ?? [];
    if (wanted) return of(this.find(searched.toUpperCase(), term), wanted.toUpperCase());
    const custom = item.fields?.find(([key]) => `S:${key}` === name);
    if (custom) return this.expand(custom[1], item, level + 1);
    if (/^URL:/i.test(name)) return partOfUrl(of(item, 'A') ?? '', name.slice(4).toUpperCase());
    const letter = LETTERS.get(name.replace(/^S:(?=(Title|UserName|Password|URL|Notes)$)/, '').toUpperCase());
    return letter && of(item, letter);
  }

  expand(value: string, item: Item, level = 0): string {
    if (!KNOWN.test(value)) return value;
    const known = this.results.get(item) ?? new Map<string, string | undefined>();
    this.results.set(item, known);
    if (!known.has(value) && level < MOST_LEVELS) {
      // Stays so if this fails, and marks a cycle meanwhile.
      known.set(value, undefined);
      let growth = 0;
      const expanded = value.replace(PLACEHOLDER, (placeholder) => {
        const meant =
          (placeholder.endsWith('}') ? this.meaning(placeholder, item, level) : undefined) ?? placeholder;
        if ((growth += meant.length - placeholder.length) > MOST_GROWTH) throw new Unresolvable();
        return meant;
      });
      this.budget.spend(expanded.length);
      known.set(value, expanded);
    }
    const result = known.get(value);
    if (result === undefined) throw new Unresolvable();
    return result;
  }
}

function resolved(item: Item, resolver: Resolver): Partial<Item> {
  const [rewritten, doubts] = [[...(item.rewritten ?? [])], new Set(item.doubts)];
  const resolve = (value = ''): string => {
    let result = value;
    try {
      result = resolver.expand(value, item);
    } catch (error) {
      if (!(error instanceof Unresolvable)) throw error;
    }
    if (result !== value) rewritten.push(value);
    if (KNOWN.test(result))
      doubts.add('a KeePass reference or placeholder could not be resolved, and is kept as written');
    return result;
  };
  const parts: Partial<Item> = {
    title: resolve(item.title),
    username: resolve(item.username),
    password: resolve(item.password),
    notes: resolve(item.notes),
    urls: item.urls?.map(resolve),
    totps: item.totps?.map(resolve),
    fields: item.fields?.map(([key, value]) => [key, resolve(value)]),
  };
  return {
    ...parts,
    rewritten,
    doubts: [...doubts],
    unconverted: rewritten.length > 0 ? contentOf(item) : undefined,
  };
}

/** `items` are in the file's order, the trash included. `ids` are in upper-case hex. */
export function resolveReferences(items: Item[], ids = new Map<Item, string>()): void {
  const resolver = new Resolver(items, ids);
  // All are worked out before any is changed, as references search the text as written.
  const changes = items.map((item) => {
    const earlier = item.earlier?.map((version) => ({
      ...version,
      ...resolved({ title: '', ...version }, resolver),
    }));
    const own = resolved(item, resolver);
    return {
      ...own,
      earlier,
      rewritten: [own, ...(earlier ?? [])].flatMap(({ rewritten = [] }) => rewritten),
    };
  });
  items.forEach((item, at) => Object.assign(item, changes[at]));
}
