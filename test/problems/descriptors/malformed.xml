<beans bean-discovery-mode="some">
  <interceptor>
    <class>SecurityInterceptor</class>
  </interceptor>
</beans>
