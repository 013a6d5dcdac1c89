export class Connection {
  static open = 0;

  constructor(private readonly role: string) {}

  static openAs(role: string): Promise<Connection> {
    Connection.open++;
    return Promise.resolve(new Connection(role));
  }

  query(sql: string): string {
    return `${sql} as ${this.role}`;
  }

  close(): void {
    Connection.open--;
  }
}
