#include "server/member/member_page.h"

#include "common/base/resource.h"
#include "common/base/text.h"
#include "server/statement/statement.h"

/* The script puts a statement into the page, whose policy must therefore allow its style. */
char *member_page(void)
{
    const char *shared = resource_text("page.css");
    const char *style = resource_text("member.css");
    char *script = text_format("%s\n%s\n%s\n%s\n%s", resource_text("chart.min.js"),
                               resource_text("parts.js"), resource_text("charts.js"),
                               resource_text("member_cards.js"), resource_text("member.js"));
    policy_hash_t shared_hash = template_hash(shared);
    policy_hash_t style_hash = template_hash(style);
    policy_hash_t script_hash = template_hash(script);
    policy_hash_t statement_hash = statement_style_hash();
    const blank_t blanks[] = {
        {"@SHARED@", shared, true},
        {"@SHARED_HASH@", shared_hash.text, true},
        {"@STYLE@", style, true},
        {"@SCRIPT@", script, true},
        {"@STYLE_HASH@", style_hash.text, true},
        {"@SCRIPT_HASH@", script_hash.text, true},
        {"@STATEMENT_HASH@", statement_hash.text, true},
    };
    bytes_t page = {};
    template_fill(&page, resource_text("member.html"), blanks, COUNT(blanks));
    free(script);
    return text_finish(&page);
}
