import path from 'node:path';
import ts from 'typescript';
import * as api from 'nestjs-cdi';

const PRELUDE = `
import { Controller, ForbiddenException, forwardRef, Inject, Injectable, Module, UseGuards, type Type } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { ${Object.keys(api).join(', ')} } from 'nestjs-cdi';
import type { Annotation, AnnotationOptions, AnnotationType, AnyDecorator, BeansDescriptor, BeanType } from 'nestjs-cdi';
import type { CdiFeatureOptions, CdiOptions, Problem, TransactionPhase } from 'nestjs-cdi';
`;

/** Type-checks each source as a module of one strict project, with the whole API imported, and gives its errors. */
export function errorsOf(sources: readonly string[]): string[][] {
  const { config } = ts.readConfigFile('tsconfig.json', (name) => ts.sys.readFile(name));
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  const files = new Map(
    sources.map((source, index) => [path.resolve(`test/types/source-${index}.ts`), PRELUDE + source]),
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => files.get(path.resolve(name)) ?? ts.sys.readFile(name);
  const program = ts.createProgram([...files.keys()], options, host);
  return [...files.keys()].map((name) => {
    const file = program.getSourceFile(name);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(({ messageText }) =>
      ts.flattenDiagnosticMessageText(messageText, ' '),
    );
  });
}
