import Conf from 'conf';
import { makePrivateFolder } from '../common/durable';
import { causeOf, Exit, PwmError } from '../common/errors';
import { withLock } from '../common/lock';
import type { Context } from '../context';
import { readStoredSettings, SETTINGS, settingsPath } from '../home/settings';
import { parseAddress } from '../net/address';
import { settingKey } from './shared/setting-key';

export async function run(context: Context, [given, value]: [string, string]): Promise<void> {
  const { paths } = context;
  const key = settingKey(given);
  SETTINGS[key].parse(value, key);
  if (/^https?:/i.test(value)) parseAddress(value, key, context.allowHttp);
  try {
    await withLock(paths.state, 'config', () => {
      makePrivateFolder(paths.config);
      // Read by pwm's own rules, which take a file that Windows saved and refuse to replace a broken one.
      const deserialize = (): Record<string, unknown> => readStoredSettings(paths);
      new Conf({ cwd: paths.config, configFileMode: 0o600, deserialize }).set(key, value);
      return Promise.resolve();
    });
  } catch (error) {
    if (error instanceof PwmError) throw error;
    throw new PwmError(
      Exit.failure,
      `cannot write ${settingsPath(paths)}: ${causeOf(error)}`,
      'Fix that and try again.',
    );
  }
}
