import { Injectable } from '@nestjs/common';

/** Stands for the one that `nest new` makes. */
@Injectable()
export class AppService {}
