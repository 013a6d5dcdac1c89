import { EventEmitter } from 'node:events';

/** Has the shape of node-postgres's pool, and notes each statement with the number of its connection. */
export class Pool {
  readonly sent: string[] = [];
  private connections = 0;

  get totalCount() {
    return this.connections;
  }

  async connect() {
    const id = ++this.connections;
    const query = async (text: string) => {
      this.sent.push(`${id}: ${text}`);
      if (text.includes('fail')) throw Object.assign(new Error(text), { code: text.split(' ')[1] });
      return { rows: [], command: text };
    };
    return Object.assign(new EventEmitter(), { query, release: () => this.sent.push(`${id}: released`) });
  }

  async query(text: string) {
    this.sent.push(`plain: ${text}`);
    return { rows: [] };
  }
}
