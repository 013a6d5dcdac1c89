import { inspect } from 'node:util';

/** The options that both back ends have, with their defaults filled in. */
export interface DeliveryOptions {
  readonly attempts: number;
  readonly concurrency: number;
  readonly consume: boolean;
}

/** Checks what a module was given. Options often come from the environment, so their types cannot be trusted. */
export class OptionsReader {
  readonly values: Readonly<Record<string, unknown>>;

  constructor(
    private readonly moduleName: string,
    given: unknown,
  ) {
    this.values = Object(given) as Record<string, unknown>;
  }

  /** @param own The names of the module's other options. */
  delivery(own: readonly string[]): DeliveryOptions {
    const known = [...own, 'attempts', 'concurrency', 'consume'];
    const stray = Object.keys(this.values).find((key) => !known.includes(key));
    if (stray !== undefined) {
      throw new TypeError(`${this.moduleName} has no option "${stray}". Its options are ${known.join(', ')}.`);
    }
    const { consume = true } = this.values;
    if (typeof consume !== 'boolean') throw this.invalid('consume', 'true or false');
    return { attempts: this.count('attempts'), concurrency: this.count('concurrency'), consume };
  }

  text(option: string): string | undefined {
    const value = this.values[option];
    if (value === undefined || (typeof value === 'string' && value !== '')) return value;
    throw this.invalid(option, 'a string that is not empty');
  }

  invalid(option: string, expected: string): TypeError {
    const value = inspect(this.values[option]);
    return new TypeError(`${this.moduleName} needs ${expected} as its ${option} option, but got ${value}.`);
  }

  private count(option: string): number {
    const { [option]: value = 10 } = this.values;
    if (typeof value === 'number' && Number.isInteger(value) && value >= 1) return value;
    throw this.invalid(option, 'a whole number of at least 1');
  }
}
