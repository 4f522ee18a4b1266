// Finds the secrets in a source without asking its importer, so that one which an importer overlooks is noticed.
import { isObject, type JsonObject } from '../common/json';
import { bareName, roleOf } from './roles';

export interface Secret {
  value: string;
  /** Its key or label. */
  label: string;
  /** The name of the nearest thing around it that has one. */
  owner: string;
  isEarlier: boolean;
}

const SECRET_KEY =
  /(passwor[dt]|passphrase|passcode|pwd|secret|token|credential|concealed|seed|pin|cv[cv]|securitycode|(card|cc)num(ber)?|(private|api|recovery|license)key|passwordhistory)\d*$/;
const SECRET_TYPE = /^(1|p|hidden|concealed|pin|totp)$|password$/i;
const [LABEL_KEYS, TYPE_KEYS] = [
  ['label', 'name', 'title', 'fieldName', 'designation', 't'],
  ['type', 'field_type', 'k'],
];
/** Keys that say nothing of their own, so that what is around them decides. */
const NEUTRAL_KEYS = ['value', 'v', 'data', 'content', 'string', 'history'];

const isSecretKey = (key: string): boolean =>
  SECRET_KEY.test(bareName(key)) || ['password', 'totp'].includes(roleOf(key) ?? '');

function textsAt(object: JsonObject, keys: string[]): string[] {
  return keys.flatMap(
    (key) => (['string', 'number'].includes(typeof object[key]) && String(object[key])) || [],
  );
}

/** Every non-empty value that its key, label or type marks as secret, except within the objects in `skipped`. */
export function secretsIn(source: unknown, skipped = new Set<unknown>()): Secret[] {
  const secrets: Secret[] = [];
  const walk = (node: unknown, isSecret: boolean, place: Omit<Secret, 'value'>): void => {
    if (skipped.has(node)) return;
    if (Array.isArray(node)) for (const inner of node) walk(inner, isSecret, place);
    else if (isObject(node)) {
      const labels = textsAt(node, LABEL_KEYS);
      const isField = NEUTRAL_KEYS.some((key) => key in node);
      const isMarked =
        isField &&
        (isSecret ||
          [node.sensitive, node.secret].some((flag) => flag === true || flag === 1) ||
          labels.some(isSecretKey) ||
          textsAt(node, TYPE_KEYS).some((type) => SECRET_TYPE.test(type)));
      const [owner, label] = isField
        ? [place.owner, labels[0] ?? place.label]
        : [labels[0] ?? place.owner, place.label];
      for (const [key, inner] of Object.entries(node)) {
        const isEarlier = place.isEarlier || /history$/i.test(key);
        if (NEUTRAL_KEYS.includes(key)) walk(inner, isMarked, { owner, label, isEarlier });
        // `secret: 1` is a flag.
        else if (inner !== 0 && inner !== 1) walk(inner, isSecretKey(key), { owner, label: key, isEarlier });
      }
    } else if (isSecret && (typeof node === 'number' || (typeof node === 'string' && node.trim() !== '')))
      secrets.push({ ...place, value: String(node) });
  };
  walk(source, false, { owner: '', label: '', isEarlier: false });
  return secrets;
}

/** Those that are in none of the texts. Spacing and padding do not count, as blocks are indented and TOTP secrets tidied. */
export function missingFrom(texts: string[], secrets: Secret[]): Secret[] {
  const tight = (text: string): string => text.replace(/[\s=]|%3D/g, '');
  const haystacks = secrets.length > 0 ? texts.map(tight) : [];
  return secrets.filter(({ value }) => !haystacks.some((text) => text.includes(tight(value))));
}
