// Checks a whole line before any of it runs.
#include "user/sh/shell.h"

#define STARTS_STAGE (TOKEN_WORD | REDIRECTS | TOKEN_OPEN)
#define ENDS_STAGE   (BETWEEN_STAGES | TOKEN_SEQUENCE | TOKEN_DETACH | TOKEN_CLOSE)

// The kinds that may come next. A line may end wherever a parenthesis may close.
static int may_follow(int kind, bool after_group)
{
    if (kind & TAKES_FILE)
        return TOKEN_WORD;
    if (kind & (TOKEN_SEQUENCE | TOKEN_DETACH))
        return STARTS_STAGE | TOKEN_CLOSE;
    if (kind & (BETWEEN_STAGES | TOKEN_OPEN))
        return STARTS_STAGE;
    return ENDS_STAGE | REDIRECTS | (after_group ? 0 : TOKEN_WORD);
}

bool check_syntax(struct span tokens)
{
    int allowed = STARTS_STAGE | TOKEN_CLOSE;
    int depth = 0;
    bool after_group = false;

    for (const struct token *token = tokens.first; token < tokens.end; token++) {
        depth += (token->kind == TOKEN_OPEN) - (token->kind == TOKEN_CLOSE);
        if (!(token->kind & allowed) || depth < 0) {
            warn("syntax error: unexpected %.*s", token->length, token->text);
            return false;
        }
        if (depth > MAX_NESTING) {
            warn("parentheses may nest at most %d deep", MAX_NESTING);
            return false;
        }
        if (token->kind & ENDS_STAGE)
            after_group = token->kind == TOKEN_CLOSE;
        allowed = may_follow(token->kind, after_group);
    }
    if (!(allowed & TOKEN_CLOSE))
        warn("syntax error: nothing follows %.*s", tokens.end[-1].length, tokens.end[-1].text);
    else if (depth > 0)
        warn("syntax error: ( is not closed");
    return (allowed & TOKEN_CLOSE) && depth == 0;
}

const struct token *find_token(struct span span, int kinds)
{
    int depth = 0;

    for (; span.first < span.end; span.first++) {
        depth += (span.first->kind == TOKEN_OPEN) - (span.first->kind == TOKEN_CLOSE);
        if (depth == 0 && (span.first->kind & kinds))
            break;
    }
    return span.first;
}
