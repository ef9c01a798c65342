// help: lists the commands.
#include "user/user.h"

int main(void)
{
    printf("The allocator\n"
           "  slabbench      race the allocators on all harts\n"
           "  slabinfo       list every cache\n"
           "  slabtop        watch the caches live; try it after `slabbench > out 2>&1 &`\n"
           "  slabctl        set a cache's policy, tracing or magazine size, or shrink it\n"
           "  slabstress     hammer the allocator from every hart, checking each object\n"
           "  slabbug        commit a memory bug, and see the report\n"
           "  debugswitch    turn the [SLAB] log off, or on again\n"
           "  printfslab     dump the cache of open files; so does mp2\n"
           "The classic allocators\n"
           "  meminfo        free pages, by the size of their blocks\n"
           "  pagebench      race the page allocators\n"
           "  overhead       bytes held for each byte asked for, by object size\n"
           "  slabdump       show the bitmap slab\n"
           "  slabtest       test the bitmap slab\n");
    printf("The course's workloads, as in `echo Ok | gah . 24 | oak | oap > ok`\n"
           "  gah DIR N      hold N files open      oak [end]           kill their holder\n"
           "  oap            dump the cache         checkstr FILE TEXT  compare a file\n"
           "Files and processes\n"
           "  cat  echo  grep  ln  ls  mkdir  rm  tee  wc  kill  ps  sleep  help  poweroff\n"
           "The shell, sh\n"
           "  cd  exit  wait  true  false   | ; & && || ( )   < > >> 2> 2>&1   '' \"\" $? $!\n");
}
