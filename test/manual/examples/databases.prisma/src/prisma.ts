/** The example is only type-checked. test/packages/databases runs the same code on a generated client. */
export declare class PrismaService {
  readonly item: { create(args: { data: { id: number } }): Promise<unknown> };
}
