<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="{{ language }}">
{% set base = site.url.rstrip("/") ~ "/" if site.url else "" %}
<id>urn:mtinv:{{ site.agency|urlencode }}:{{ language }}</id>
<title>{{ site.title }}: {{ t.moment_tensors }}</title>
<author><name>{{ site.agency or site.title }}</name></author>
<link href="{{ base }}{{ page }}"/>
<link rel="self" href="{{ base }}{{ feed }}"/>
<updated>{{ updated }}</updated>
{{ entries }}
</feed>
