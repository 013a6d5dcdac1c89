/** Stands in for a vendor's client. It plays the outcomes in `script`, and then succeeds. */
export class RatesApi {
  script: ('fail' | 'hang')[] = [];
  calls = 0;

  async fetchRate(_currency: string): Promise<number> {
    await play(this);
    return 1.25;
  }

  async listCurrencies(): Promise<string[]> {
    await play(this);
    return ['EUR'];
  }
}

async function play(api: RatesApi): Promise<void> {
  api.calls++;
  const outcome = api.script.shift();
  if (outcome === 'fail') throw new Error('The API is down.');
  if (outcome === 'hang') await new Promise(() => undefined);
}
