// Finds the public names and members that an editor's hover would not explain.
import path from 'node:path';
import ts from 'typescript';

const KNOWN_TAGS = ['example', 'param', 'returns', 'throws', 'see', 'deprecated'];
const MEMBERS = [
  ts.SyntaxKind.PropertyDeclaration,
  ts.SyntaxKind.PropertySignature,
  ts.SyntaxKind.MethodDeclaration,
  ts.SyntaxKind.MethodSignature,
  ts.SyntaxKind.GetAccessor,
];

/** An error's `name` is its class's, and `prototype` only constrains what a decorator can stand on. */
const speaksForItself = ({ name, parent }) =>
  name.text === 'prototype' || (name.text === 'name' && parent.name?.text.endsWith('Error'));

const isHidden = (node) =>
  ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier ||
  (node.name && ts.isPrivateIdentifier(node.name));

/**
 * A message for each export of the entry points that has no doc comment, and for each such member of it or of a type
 * that it mentions. TypeScript takes an `@` after white space for a tag, even in a fenced block, which cuts the comment
 * into pieces. So an unknown tag is reported too.
 */
export function docCommentFaultsOf(entryPoints) {
  const program = ts.createProgram(entryPoints, { module: ts.ModuleKind.NodeNext, types: [], noLib: true });
  const checker = program.getTypeChecker();
  const faults = [];
  const seen = new Set();

  function declarationsOf(symbol) {
    const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    return (target?.declarations ?? []).filter((node) => !node.getSourceFile().fileName.includes('/node_modules/'));
  }

  function requireComment(node, name) {
    const file = node.getSourceFile();
    const place = `${path.relative('.', file.fileName)}:${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`;
    const comment = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc);
    if (!comment?.comment) faults.push(`${place} ${name} has no doc comment.`);
    const stray = comment?.tags?.find(({ tagName }) => !KNOWN_TAGS.includes(tagName.text));
    if (stray)
      faults.push(
        `${place} The comment of ${name} breaks at @${stray.tagName.text}. Put a backtick just before the @.`,
      );
  }

  function checkMembers(declaration) {
    if (seen.has(declaration) || ts.isTypeParameterDeclaration(declaration)) return;
    seen.add(declaration);
    const visit = (node) => {
      // The types that only compute another type have no members that a reader would hover over.
      if (isHidden(node) || ts.isBlock(node) || ts.isDecorator(node) || ts.isConditionalTypeNode(node)) return;
      if (MEMBERS.includes(node.kind) && !speaksForItself(node))
        requireComment(node, `${declaration.name.text}.${node.name.getText()}`);
      const mentioned = ts.isExpressionWithTypeArguments(node) ? node.expression : node.typeName;
      if (mentioned) declarationsOf(checker.getSymbolAtLocation(mentioned)).forEach(checkMembers);
      ts.forEachChild(node, (child) => void (child === node.initializer || visit(child)));
    };
    visit(declaration);
  }

  for (const entryPoint of entryPoints) {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entryPoint)))) {
      for (const declaration of declarationsOf(symbol)) {
        requireComment(declaration, symbol.name);
        checkMembers(declaration);
      }
    }
  }
  return [...new Set(faults)];
}
