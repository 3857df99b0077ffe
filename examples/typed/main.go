// Typed calls a GraphQL service through the functions that "sage gen" wrote in api.go.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/sage/sage"
)

func main() {
	ctx := context.Background()
	client, err := sage.NewClient(startService())
	if err != nil {
		log.Fatal(err)
	}

	data, err := GetHero("1").Do(ctx, client)
	if err != nil {
		log.Fatal(err)
	}
	hero, err := data.Hero.Get() // a null is nil, with no error
	if err != nil || hero == nil {
		log.Fatal("no hero: ", err)
	}
	fmt.Printf("%s, whose age is %v: %v\n", hero.Name, hero.Age.State(), hero.Age.Err())

	for hero, err := range allHeroes(client).All(ctx) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("in the team:", hero.Name)
	}

	answer, err := recruit(ctx, client, "Rogue")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(answer)
}

func allHeroes(client *sage.Client) *sage.Pager[ListHeroesHeroesNodes] {
	return &sage.Pager[ListHeroesHeroesNodes]{
		Fetch: func(ctx context.Context, at sage.Bookmark) (*sage.Result, error) {
			op := ListHeroes(ListHeroesOptions{After: at.CursorField()})
			return client.GraphQL(ctx, op.Operation)
		},
		Items:  sage.Path{"heroes", "nodes"},
		Cursor: sage.Path{"heroes", "pageInfo", "endCursor"},
		More:   sage.Path{"heroes", "pageInfo", "hasNextPage"},
		Strict: true, // or else a null would leave a plain field zero
	}
}
