import { Injectable } from '@nestjs/common';
import { createHash } from 'node:crypto';
import { Settings } from '../settings.js';

export interface User {
  readonly name: string;
  readonly role: string;
}

const ENTRY = /^([\w.@-]+):(customer|staff):([\w-]{32,})$/;

// Looking up a digest takes a time that says nothing about the token.
const digestOf = (token: string): string => createHash('sha256').update(token).digest('hex');

/** Who holds which bearer token. A real service would ask its identity provider. */
@Injectable()
export class Users {
  private readonly byDigest = new Map<string, User>();

  constructor(settings: Settings) {
    for (const [index, entry] of settings.users.split(',').filter(Boolean).entries()) {
      const [, name, role, token] = ENTRY.exec(entry.trim()) ?? [];
      if (!name || !role || !token) {
        throw new Error(
          `Entry ${index + 1} of SHOP_USERS is not name:customer:token or name:staff:token, with a token of 32 or more letters and digits.`,
        );
      }
      this.byDigest.set(digestOf(token), { name, role });
    }
  }

  withToken(token: string): User | undefined {
    return this.byDigest.get(digestOf(token));
  }
}
