import type { Context } from '../context';
import { readStoredSettings, settingText } from '../home/settings';
import { printLines } from '../terminal/output';
import { settingKey } from './shared/setting-key';

export function run({ paths }: Context, [key]: [string]): void {
  printLines([settingText(readStoredSettings(paths), settingKey(key))]);
}
