import { Command } from '@commander-js/extra-typings';
import { makePrivateFolder } from '../common/durable';
import { causeOf, Exit, PwmError } from '../common/errors';
import { withLock } from '../common/lock';
import { readStoredSettings, SETTINGS, settingsPath } from '../home/settings';
import { parseAddress } from '../net/address';
import { defineCommand } from './shared/define';
import { settingKey } from './shared/setting-key';

const syntax = new Command('config set')
  .description('change a setting')
  .argument('<key>')
  .argument('<value>');

export const configSetCommand = defineCommand(syntax, {
  examples: ['pwm config set agent-auto-start true'],
  async run(context, [given, value]) {
    const { paths } = context;
    const key = settingKey(given);
    SETTINGS[key].parse(value, key);
    if (/^https?:/i.test(value)) parseAddress(value, key, context.allowHttp);
    const { default: Conf } = await import('conf');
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
  },
});
