import { SessionScoped } from 'nestjs-cdi';

export interface Line {
  readonly sku: string;
  readonly quantity: number;
}

/** One for each HTTP session. Between requests its fields are kept in the session store. */
@SessionScoped()
export class Cart {
  private readonly quantities = new Map<string, number>();

  lines(): Line[] {
    return [...this.quantities].map(([sku, quantity]) => ({ sku, quantity }));
  }

  set(sku: string, quantity: number): void {
    if (quantity === 0) this.quantities.delete(sku);
    else this.quantities.set(sku, quantity);
  }

  clear(): void {
    this.quantities.clear();
  }
}
