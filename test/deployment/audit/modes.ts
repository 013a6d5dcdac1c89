import { Injectable } from '@nestjs/common';
import { defineQualifier, type CdiOptions } from 'nestjs-cdi';
import type { Trial } from './features.js';

const Fast = defineQualifier('Fast');
abstract class Base {}

/** A class has its base class and its qualifiers only if it is a bean. */
function inMode(descriptor: CdiOptions['descriptor'], annotations, isBean: boolean): Trial {
  class Subject extends Base {}
  for (const annotate of annotations) annotate(Subject);
  const qualifiers = annotations.filter((annotation) => annotation.annotationType === Fast);
  return { Subject, descriptor, works: ({ manager }) => manager.select(Base, ...qualifiers).isResolvable() === isBean };
}

const TRIMMED = { discoveryMode: 'all', trim: true } as const;

export const modes: Record<string, () => Trial> = {
  'mode all, on an undecorated class': () => inMode({ discoveryMode: 'all' }, [Fast()], true),
  'mode annotated, on an @Injectable() class': () =>
    inMode({ discoveryMode: 'annotated' }, [Injectable(), Fast()], true),
  'mode annotated, on an undecorated class': () => inMode({ discoveryMode: 'annotated' }, [], false),
  '<trim/>, on an @Injectable() class': () => inMode(TRIMMED, [Injectable(), Fast()], true),
  '<trim/>, on an undecorated class': () => inMode(TRIMMED, [], false),
  'mode none': () => inMode({ discoveryMode: 'none' }, [Injectable()], false),
};
