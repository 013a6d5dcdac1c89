// A barrel, with the assortment that real ones hold.
import { Injectable } from '@nestjs/common';
import { defineQualifier, defineType } from 'nestjs-cdi';

export const Overdue = defineQualifier('Overdue');
export const Clock = defineType<{ now(): Date }>('Clock');
export const RATE = 0.2;
export function round(amount: number) {
  return Math.round(amount);
}

export abstract class Ledger {}
export class PaperLedger extends Ledger {}
export class Invoice {
  constructor(readonly total: number) {}
}
export class CreditNote extends Invoice {}
export class BlankInvoice extends Invoice {
  constructor() {
    super(0);
  }
}

@Injectable()
export class Taxes {}
@Injectable()
export class Invoicing {
  constructor(readonly taxes: Taxes) {}
}
