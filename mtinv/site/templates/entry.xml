{% import "parts.html" as parts %}
<entry>
  <id>urn:mtinv:{{ site.agency|urlencode }}:{{ language }}:{{ folder }}</id>
  <title>{{ story.title }}{% if not s.mw_valid and story.sentence %} ({{ t.solution_withdrawn|lower }}){% endif %}</title>
  <link href="{{ site.url.rstrip('/') ~ '/' if site.url }}events/{{ folder }}/{{ page }}"/>
  <published>{{ versions[0].filed|iso }}</published>
  <updated>{{ versions[-1].filed|iso }}</updated>
  <summary>{{ story.sentence or event.time.strftime("%Y-%m-%d %H:%M:%S") ~ " UTC." }} {% if valid %}{{ t[s.faulting] }}, {{ s.depth_km|short }} km{{ " (" ~ t.fixed ~ ")" if "depth" in s.fixed }}. {{ t.grade }} {{ s.grade }}. {{ parts.state(current) }}, {{ t.version }} {{ current.number }}.{% elif s.mw_alone %}{{ t.why_mw_alone }}{% else %}{{ parts.withdrawal(current) }}{% endif %}</summary>
</entry>

