import { readFileSync } from 'node:fs';
import { expect, it, jest } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { ConversationScoped, Named, SessionScoped } from 'nestjs-cdi';
import { everyStorableValue } from '../support/every-storable-value.js';
import { browser, PLATFORMS, serve, sessionsOn, TextStore } from './support.js';

// Release 0.1.0 stored this. Never change it: add a file for a new version.
const { cdi } = JSON.parse(readFileSync(new URL('recorded/session-1.json', import.meta.url), 'utf8'));

@SessionScoped()
class Cart {
  contents: object = {};
}
@SessionScoped()
@Named('preferences')
class Preferences {
  theme = 'light';
}
@ConversationScoped()
class Booking {
  seats: string[] = [];
}

it.each(PLATFORMS)(
  'a session of version 1 opens whole on %s, and is written back in the same form',
  async (platform) => {
    let found: unknown;
    @Controller()
    class Shop {
      constructor(
        private readonly cart: Cart,
        private readonly preferences: Preferences,
        private readonly booking: Booking,
      ) {}
      @Get('darken') darken() {
        this.preferences.theme = 'darker';
      }
      @Get('show') show() {
        found = [this.cart.contents, this.preferences.theme, this.booking.seats];
        this.darken();
      }
    }
    const store = new TextStore();
    const setup = { controllers: [Shop], providers: [Cart, Preferences, Booking] };
    const visit = browser((await serve(platform, setup, sessionsOn(platform, store))).port);
    await visit('/darken');
    store.only = { ...store.only, cdi };
    const [[cid, { usedAt }]] = Object.entries<any>(cdi.conversations);
    const now = jest.spyOn(Date, 'now').mockReturnValue(usedAt);

    await visit(`/show?cid=${cid}`).finally(() => now.mockRestore());

    expect(found).toEqual([everyStorableValue(), 'dark', ['1a', '1b']]);
    expect(store.only.cdi).toEqual({ ...cdi, beans: { ...cdi.beans, preferences: { theme: 'darker' } } });
  },
);
